import { once } from 'node:events';
import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { type Access, unauthenticatedInUrl } from '../access.js';
import { ApiError, limitExceeded } from '../errors.js';
import { pathOf } from '../incoming-request.js';
import type { Limits } from '../limits.js';
import { errorBody, rawResponse } from '../raw-response.js';
import { Channel, CLOSE, type Session } from './channel.js';
import type { Courier } from './courier.js';

/** How long clients get to answer our goodbye when the node stops. */
const GOODBYE_TIME = 250;

/** What is spoken on the WebSockets at some paths. */
export interface Protocol {
  /** The one to tell a client of. */
  readonly path: string;
  readonly subprotocols: readonly string[];
  serves(path: string): boolean;
  /** False if the request needs the token and lacks it. */
  admits(request: IncomingMessage): boolean;
  /** The body of a refusal. */
  bodyOf(error: ApiError): object;
  accept(channel: Channel, request: IncomingMessage): Session;
}

export interface SocketParts {
  readonly protocols: readonly Protocol[];
  readonly access: Access;
  readonly courier: Courier;
  readonly limits: Limits;
}

/** Accepts WebSockets, and hands each to the protocol of its path. */
export class Sockets {
  private readonly channels = new Set<Channel>();
  private readonly server: WebSocketServer;

  constructor(
    http: Server,
    private readonly parts: SocketParts,
  ) {
    this.server = new WebSocketServer({
      noServer: true,
      maxPayload: parts.limits.bodyBytes,
      // Bursts are framed by us, uncompressed.
      perMessageDeflate: false,
      // A thousand subscriptions can arrive in one packet, and checking them all at once would stall the loop.
      allowSynchronousEvents: false,
      handleProtocols: (offered, request) =>
        [...offered].find((name) => this.protocolOf(request)?.subprotocols.includes(name)) ?? false,
    });
    http.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
  }

  async stop(): Promise<void> {
    const closed = once(this.server, 'close');
    this.server.close();
    for (const channel of this.channels) channel.close(CLOSE.goingAway, 'the node is stopping');
    const timer = setTimeout(() => {
      for (const ws of this.server.clients) ws.terminate();
    }, GOODBYE_TIME);
    await closed;
    clearTimeout(timer);
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { protocols, courier, limits } = this.parts;
    const protocol = this.protocolOf(request);
    if (protocol === undefined) {
      const paths = protocols.map(({ path }) => path).join(' and ');
      this.refuse(socket, 404, errorBody(new ApiError('NOT_FOUND', `WebSockets are at ${paths}`)));
      return;
    }
    const refusal = this.refusalOf(request, protocol);
    if (refusal !== null) {
      const [status, error] = refusal;
      this.refuse(socket, status, protocol.bodyOf(error));
      return;
    }
    this.server.handleUpgrade(request, socket, head, (ws) => {
      const channel = new Channel(ws, socket, courier, limits, (opened) => protocol.accept(opened, request));
      this.channels.add(channel);
      ws.on('close', () => this.channels.delete(channel));
    });
  }

  private protocolOf({ url = '' }: IncomingMessage): Protocol | undefined {
    return this.parts.protocols.find((protocol) => protocol.serves(pathOf(url)));
  }

  private refusalOf(request: IncomingMessage, protocol: Protocol): [status: number, error: ApiError] | null {
    const { access, limits } = this.parts;
    if (this.channels.size >= limits.sockets) return [503, limitExceeded('too many WebSockets', limits.sockets)];
    const overRate = access.overRate(request.socket.remoteAddress);
    if (overRate !== null) return [429, overRate];
    return protocol.admits(request) ? null : [401, unauthenticatedInUrl()];
  }

  private refuse(socket: Duplex, status: number, body: object): void {
    socket.on('error', () => socket.destroy());
    socket.end(rawResponse(status, body), () => socket.destroy());
  }
}
