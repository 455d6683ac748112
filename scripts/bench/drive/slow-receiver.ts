import { randomBytes } from 'node:crypto';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Webhook } from 'standardwebhooks';
import { messageOf } from '../../../src/common/errors.js';
import { listen } from '../../devnet/ports.js';
import { now } from '../clock.js';
import { forgetLives } from './event-reader.js';
import { waitUntil } from './wait.js';

export const ANSWER_MS = 50;

interface Event {
  kind?: string;
  tx?: { hash: string; inclusion?: { success: boolean | null } | null };
}

/** A webhook's receiver. A bad signature, a gap, a repeat or a transaction's events out of order is a failure. */
export class SlowReceiver {
  url = '';
  /** Verdicts that came again under a new id, because their receipts were late. */
  lateReceipts = 0;
  readonly secret = `whsec_${randomBytes(32).toString('base64')}`;
  private readonly verifier = new Webhook(this.secret);
  /** By kind and hash. */
  private readonly answeredAt = new Map<string, number>();
  /** The keys of the verdicts that came without their receipts. */
  private readonly unread = new Set<string>();
  private failure: Error | null = null;
  private readonly server = createServer((request, response) => {
    this.receive(request, response).catch((error) => {
      this.failure ??= new Error(`the receiver failed: ${messageOf(error)}`);
      response.destroy();
    });
  });

  constructor(private readonly patienceMs: number) {}

  async listen(): Promise<void> {
    this.url = `http://127.0.0.1:${await listen(this.server)}`;
  }

  /** Waits until it has taken this of every one of these transactions, and gives the time of the last. */
  async took(kind: string, hashes: readonly string[]): Promise<number> {
    const times = () => hashes.flatMap((hash) => this.answeredAt.get(`${kind} ${hash}`) ?? []);
    const hasAll = () => {
      this.check();
      return times().length === hashes.length;
    };
    await waitUntil(hasAll, this.patienceMs, () => `${hashes.length - times().length} have had no ${kind}`);
    return Math.max(...times());
  }

  /** Throws if it has failed. */
  check(): void {
    if (this.failure) throw this.failure;
  }

  forget(hashes: readonly string[]): void {
    forgetLives(this.answeredAt, hashes);
  }

  stop(): void {
    this.server.close().closeAllConnections();
  }

  private async receive(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await text(request);
    const headers = Object.entries(request.headers).map(([name, value]) => [name, String(value)]);
    this.verifier.verify(body, Object.fromEntries(headers));
    const { data }: { data: Event } = JSON.parse(body);
    if (data.tx === undefined) throw new Error(`it was sent ${body}`);
    const key = `${data.kind} ${data.tx.hash}`;
    if (data.kind === 'FINALIZED' && !this.answeredAt.has(`CONFIRMED ${data.tx.hash}`)) {
      throw new Error(`it was sent ${key} before it had taken CONFIRMED`);
    }
    await sleep(ANSWER_MS);
    const isUnread = data.tx.inclusion?.success === null;
    if (this.answeredAt.has(key)) {
      if (isUnread || !this.unread.delete(key)) throw new Error(`it was sent ${key} twice`);
      this.lateReceipts++;
    }
    if (isUnread) this.unread.add(key);
    this.answeredAt.set(key, now());
    response.end();
  }
}
