import type { Duplex } from 'node:stream';
import type { RawData, WebSocket } from 'ws';
import { CursorError } from '../../events/index.js';
import type { Limits } from '../limits.js';
import type { Courier } from './courier.js';
import { Outbox } from './outbox.js';

export const CLOSE = { goingAway: 1001, internalError: 1011, tryAgainLater: 1013 } as const;

/** A protocol's side of one socket. */
export interface Session {
  receive(data: RawData): void;
  /** Words for an unexpected error that are safe to send. */
  explain(error: unknown): string;
  /** The socket is closing. It may be called more than once. */
  release(): void;
}

/** One WebSocket, of any protocol. It closes on a client that reads too slowly. */
export class Channel {
  readonly outbox: Outbox;
  private readonly session: Session;

  constructor(
    private readonly ws: WebSocket,
    socket: Duplex,
    courier: Courier,
    private readonly limits: Limits,
    accept: (channel: Channel) => Session,
  ) {
    this.outbox = new Outbox({
      socket,
      courier,
      stallTime: limits.stallTime,
      isOpen: () => this.isOpen,
      onStall: () => this.closeAsSlow('it stopped reading'),
      onError: (error) => this.closeOn(error),
    });
    this.session = accept(this);
    ws.on('message', (data) => this.isOpen && this.session.receive(data));
    ws.on('ping', () => this.checkBacklog());
    // `ws` answers a broken or oversized frame by closing with the fitting code.
    ws.on('error', () => this.release());
    ws.on('close', () => this.release());
  }

  get subprotocol(): string {
    return this.ws.protocol;
  }

  send(text: string): void {
    this.checkBacklog();
    if (this.isOpen) this.ws.send(text);
  }

  ping(): void {
    this.ws.ping();
  }

  close(code: number, reason: string): void {
    this.release();
    this.ws.close(code, reason);
  }

  private get isOpen(): boolean {
    return this.ws.readyState === this.ws.OPEN;
  }

  /** Events wait their turn in the log, but replies are written at once, so a client that only asks could pile them up. */
  private checkBacklog(): void {
    if (this.ws.bufferedAmount > 2 * this.limits.socketAnswerBytes) this.closeAsSlow('too many replies are unread');
  }

  private closeOn(error: unknown): void {
    if (!(error instanceof CursorError)) this.close(CLOSE.internalError, this.session.explain(error));
    // Clients reconnect by themselves after this close, which they would not do after an error.
    else if (error.fault === 'unavailable') this.close(CLOSE.tryAgainLater, `UNAVAILABLE: ${error.message}`);
    else this.closeAsSlow('it fell behind the event log');
  }

  private closeAsSlow(why: string): void {
    this.close(CLOSE.tryAgainLater, `LIMIT_EXCEEDED: slow subscriber: ${why}`);
  }

  private release(): void {
    this.session.release();
    this.outbox.stop();
  }
}
