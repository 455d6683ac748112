import type { Duplex } from 'node:stream';
import type { RawData, WebSocket } from 'ws';
import { CursorError } from '../../events/index.js';
import type { Limits } from '../limits.js';
import type { Courier } from './courier.js';
import { Outbox } from './outbox.js';

export const CLOSE = { goingAway: 1001, internalError: 1011, tryAgainLater: 1013 } as const;

/** What fits a close frame. */
const LONGEST_REASON = 123;
/** harmony's period. It also keeps a load balancer from closing a quiet socket. */
export const KEEP_ALIVE = 10_000;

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
  private longMessages = 0;
  private lastLongMessage = Promise.resolve();
  /** What waits for the end of a long message. Null while none is being sent. */
  private heldBack: { readonly texts: string[]; length: number } | null = null;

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
    if (!this.isOpen) return;
    if (this.heldBack === null) this.ws.send(text);
    else {
      this.heldBack.texts.push(text);
      this.heldBack.length += text.length;
    }
  }

  /** Sends one message in fragments, as fast as the client reads. It resolves when that is over, well or not. */
  async sendLong(slices: AsyncIterable<string>): Promise<void> {
    if (++this.longMessages > this.limits.operationsPerSocket) this.closeAsSlow('too many replies are unread');
    this.lastLongMessage = this.lastLongMessage.then(() => this.stream(slices));
    await this.lastLongMessage;
    this.longMessages--;
  }

  ping(): void {
    this.ws.ping();
  }

  close(code: number, reason: string): void {
    this.release();
    this.ws.close(code, reason.slice(0, LONGEST_REASON));
  }

  private get isOpen(): boolean {
    return this.ws.readyState === this.ws.OPEN;
  }

  private async stream(slices: AsyncIterable<string>): Promise<void> {
    if (!this.isOpen) return;
    const texts: string[] = [];
    this.heldBack = { texts, length: 0 };
    const resume = this.outbox.pause();
    try {
      for await (const slice of slices) {
        if (!this.isOpen) return;
        if (slice !== '') await this.sendFragment(slice);
      }
      if (this.isOpen) for (const text of ['', ...texts]) this.ws.send(text);
    } catch (error) {
      this.closeOn(error);
    } finally {
      this.heldBack = null;
      resume();
    }
  }

  private sendFragment(text: string): Promise<void> {
    return new Promise((resolve) => {
      const giveUp = () => {
        this.closeAsSlow('it stopped reading');
        resolve();
      };
      const stallTimer = setTimeout(giveUp, this.limits.stallTime);
      this.ws.send(text, { fin: false }, () => {
        clearTimeout(stallTimer);
        resolve();
      });
    });
  }

  /** Events wait their turn in the log, but replies are written at once, so a client that only asks could pile them up. */
  private checkBacklog(): void {
    const unread = this.ws.bufferedAmount + (this.heldBack?.length ?? 0);
    if (unread > 2 * this.limits.socketAnswerBytes) this.closeAsSlow('too many replies are unread');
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
