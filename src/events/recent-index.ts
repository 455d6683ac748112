import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Events } from './events.js';
import { LOG_BOUNDS } from './log.js';
import type { LoggedEvent } from './ring.js';

const SIZE = LOG_BOUNDS.events;
/** Events indexed between two turns of the event loop. */
const SLICE = 2048;
/** Of one transaction or slot. The oldest are left out. */
const MAX_FOUND = 1000;

const keyOf = (hex: string, nonce = 0) => Number.parseInt(hex.slice(-8), 16) ^ nonce;

/**
 * Finds a transaction's or a slot's events in the log without walking it. Rings of short keys are quick to search, keep
 * no event alive and need no pruning. They catch up with the log only when they are read.
 */
export class RecentIndex {
  private readonly seqs = new Float64Array(SIZE);
  private readonly hashKeys = new Int32Array(SIZE);
  private readonly slotKeys = new Int32Array(SIZE);
  private position = 0;
  private indexedThrough = 0;
  private caughtUp = Promise.resolve();

  constructor(private readonly events: Pick<Events, 'newestFirst'>) {}

  /** Oldest first, as is `ofSlot`. */
  async ofHash(hash: string): Promise<LoggedEvent[]> {
    return (await this.find(this.hashKeys, keyOf(hash))).filter(({ event }) => event.state.tx.hash === hash);
  }

  async ofSlot(from: string, nonce: number): Promise<LoggedEvent[]> {
    const found = await this.find(this.slotKeys, keyOf(from, nonce));
    return found.filter(({ event: { state } }) => state.tx.from === from && state.tx.nonce === nonce);
  }

  private async find(keys: Int32Array, key: number): Promise<LoggedEvent[]> {
    this.caughtUp = this.caughtUp.then(() => this.catchUp());
    await this.caughtUp;
    const seqs: number[] = [];
    for (let at = keys.indexOf(key); at >= 0; at = keys.indexOf(key, at + 1)) {
      const seq = this.seqs[at];
      if (seq) seqs.push(seq);
    }
    return seqs
      .sort((a, b) => a - b)
      .slice(-MAX_FOUND)
      .flatMap((seq) => {
        const [entry] = this.events.newestFirst(seq + 1);
        return entry?.seq === seq ? [entry] : [];
      });
  }

  private async catchUp(): Promise<void> {
    const fresh: [seq: number, hashKey: number, slotKey: number][] = [];
    for (const { seq, event } of this.events.newestFirst()) {
      if (seq <= this.indexedThrough) break;
      const { hash, from, nonce } = event.state.tx;
      if (fresh.push([seq, keyOf(hash), keyOf(from, nonce)]) % SLICE === 0) await yieldToLoop();
    }
    for (const [seq, hashKey, slotKey] of fresh.reverse()) {
      this.seqs[this.position] = seq;
      this.hashKeys[this.position] = hashKey;
      this.slotKeys[this.position] = slotKey;
      this.position = (this.position + 1) % SIZE;
      this.indexedThrough = seq;
    }
  }
}
