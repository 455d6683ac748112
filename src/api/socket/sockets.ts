import { once } from 'node:events';
import { type IncomingMessage, type Server, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { ApiError, limitExceeded } from '../errors.js';
import { GRAPHQL_PATH } from '../routes.js';
import { CLOSE, Connection, type ConnectionParts, LEGACY, MODERN } from './connection.js';

/** How long clients get to answer our goodbye when the node stops. */
const GOODBYE_TIME = 250;

/** Accepts WebSockets. Mercurius's own loop would execute, serialise and write each event once for each subscriber. */
export class Sockets {
  private readonly connections = new Set<Connection>();
  private readonly server: WebSocketServer;

  constructor(
    http: Server,
    private readonly parts: ConnectionParts,
  ) {
    this.server = new WebSocketServer({
      noServer: true,
      maxPayload: parts.limits.bodyBytes,
      // Bursts are framed by us, uncompressed.
      perMessageDeflate: false,
      // A thousand subscriptions can arrive in one packet, and checking them all at once would stall the loop.
      allowSynchronousEvents: false,
      handleProtocols: (offered) => [...offered].find((name) => name === MODERN || name === LEGACY) ?? false,
    });
    http.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
  }

  async stop(): Promise<void> {
    const closed = once(this.server, 'close');
    this.server.close();
    for (const connection of this.connections) connection.close(CLOSE.goingAway, 'the node is stopping');
    const timer = setTimeout(() => {
      for (const ws of this.server.clients) ws.terminate();
    }, GOODBYE_TIME);
    await closed;
    clearTimeout(timer);
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const refusal = this.refusalOf(request);
    if (refusal !== null) {
      this.refuse(socket, ...refusal);
      return;
    }
    this.server.handleUpgrade(request, socket, head, (ws) => {
      const connection = new Connection(ws, socket, request, this.parts);
      this.connections.add(connection);
      ws.on('close', () => this.connections.delete(connection));
    });
  }

  private refusalOf({ url = '', socket }: IncomingMessage): [status: number, error: ApiError] | null {
    const { access, limits } = this.parts;
    if (url.split('?')[0] !== GRAPHQL_PATH)
      return [404, new ApiError('NOT_FOUND', `WebSockets are at ${GRAPHQL_PATH}`)];
    if (this.connections.size >= limits.sockets) return [503, limitExceeded('too many WebSockets', limits.sockets)];
    const overRate = access.overRate(socket.remoteAddress);
    return overRate && [429, overRate];
  }

  private refuse(socket: Duplex, status: number, error: ApiError): void {
    const body = JSON.stringify({ errors: this.parts.errors.format([error]) });
    const head = [
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
      'Connection: close',
      'Content-Type: application/json',
      `Content-Length: ${Buffer.byteLength(body)}`,
    ];
    socket.on('error', () => socket.destroy());
    socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
  }
}
