import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { listen } from '../../scripts/devnet/index.js';

/** An event with just the fields that the stream looks at. Its id is its kind and hash, unless one is given. */
export function event(kind, hash, { at = 0, tx = {}, ...fields } = {}) {
  const id = `${kind} ${hash}`;
  const state = { hash, inclusion: null, dropReason: null, replacedBy: null, ...tx };
  return { id, cursor: `after ${id}`, kind, at: new Date(at).toISOString(), tx: state, ...fields };
}

/** One subscriber, as the node sees it. */
class Session {
  /** What a pong says. The session ignores pings while it is null. */
  cursor = 'start';
  /** While this is set, a pong comes without a cursor. */
  isHeld = false;
  pings = 0;
  closed = false;

  constructor(
    readonly socket,
    readonly id,
    readonly variables,
  ) {
    socket.on('close', () => {
      this.closed = true;
    });
  }

  send(message) {
    this.socket.send(JSON.stringify(message));
  }

  emit(...events) {
    for (const txEvents of events) {
      this.cursor = txEvents.cursor;
      this.send({ type: 'next', id: this.id, payload: { data: { txEvents } } });
    }
  }

  refuse(code) {
    this.cursor = null;
    this.send({ type: 'error', id: this.id, payload: [{ message: `refused with ${code}`, extensions: { code } }] });
  }
}

/** Speaks the API's protocols and does as a test says, for the faults that a real node cannot be made to show on cue. */
export async function scriptedNode({ onSubscribe = () => {}, onQuery = () => ({}) } = {}) {
  const node = { url: '', sessions: [], queries: [], health: 200, onSubscribe, onQuery, stop };
  const server = createServer(async (request, response) => {
    if (request.url === '/v1/stat') return response.writeHead(node.health).end('{}');
    const query = { path: request.url, ...JSON.parse(await text(request)) };
    node.queries.push(query);
    const { status = 200, body } = await node.onQuery(query);
    response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  const sockets = new WebSocketServer({ server, path: '/v1/graphql' });
  sockets.on('connection', (socket) => {
    let session;
    socket.on('message', (data) => {
      const { type, id, payload } = JSON.parse(data);
      if (type === 'connection_init') socket.send('{"type":"connection_ack"}');
      if (type === 'ping' && session?.cursor) {
        session.pings++;
        session.send({ type: 'pong', payload: { cursors: session.isHeld ? {} : { [session.id]: session.cursor } } });
      }
      if (type === 'subscribe') {
        session = new Session(socket, id, payload.variables);
        session.query = payload.query;
        session.cursor = payload.variables.after ?? session.cursor;
        node.onSubscribe(session, node.sessions.push(session));
      }
    });
  });

  function stop() {
    server.close();
    server.closeAllConnections();
    for (const socket of sockets.clients) socket.terminate();
  }
  node.url = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(stop);
  return node;
}
