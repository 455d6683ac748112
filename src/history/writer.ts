import { messageOf } from '../common/errors.js';
import type { LoggedInput } from '../events/index.js';
import type { Transport } from './calls.js';
import { BATCH, type Batch, HEAD, pack, packOne } from './codec/packets.js';
import { higherOf, NO_MARK } from './tables/progress.js';
import type { Snapshot } from './types.js';

/** Sends writes, refuses them while the disk fails, and afterwards makes the saved state whole again. */
export class Writer {
  /** Why writes are refused. */
  fault: string | null = null;
  /** The last event that is known to be missing. */
  lostThrough = 0;
  /** The saved state lacks something, so no checkpoint may vouch for it. */
  isStale = false;
  private isRetrying = false;
  private isStopped = false;
  /** Over the last write before a fault and all since. */
  private high = NO_MARK;

  constructor(
    private readonly transport: Transport,
    private readonly snapshot: Snapshot,
    private seq: number,
    private readonly onChange: (fault: string | null) => void,
  ) {}

  async write(inputs: readonly LoggedInput[], checkpoint: string | null): Promise<void> {
    this.count(inputs);
    await this.send({ inputs, resaved: [], checkpoint: this.isStale ? null : checkpoint });
  }

  /** Later writes are refused, and that is no fault worth telling. */
  stop(): void {
    this.isStopped = true;
  }

  fail(fault: string): void {
    if (this.fault !== null || this.isStopped) return;
    this.fault = fault;
    this.isStale = true;
    this.onChange(fault);
  }

  /** One try at recovering, if there is need. Never rejects. */
  async retry(): Promise<void> {
    if (this.fault === null || this.isRetrying) return;
    this.isRetrying = true;
    try {
      await this.transport.recover();
      await this.mend();
    } catch (error) {
      this.fail(messageOf(error));
    } finally {
      this.isRetrying = false;
    }
  }

  private count(inputs: readonly LoggedInput[]): void {
    let high = this.fault === null ? NO_MARK : this.high;
    for (const { entries } of inputs) {
      for (const { seq, mark } of entries) {
        if (seq <= this.seq) throw new RangeError(`event ${seq} was written after event ${this.seq}`);
        if (seq > this.seq + 1) this.lostThrough = seq - 1;
        this.seq = seq;
        high = higherOf(high, mark);
      }
    }
    if (high !== NO_MARK) this.high = high;
  }

  private async send(batch: Batch): Promise<void> {
    if (this.isStopped) throw new Error('history has stopped');
    if (this.fault !== null) throw new Error(`history cannot be written: ${this.fault}`);
    try {
      await this.transport.append(packOne(BATCH, batch));
    } catch (error) {
      this.fail(messageOf(error));
      throw error;
    }
  }

  private async mend(): Promise<void> {
    const { blocks, txs } = this.snapshot();
    const gap = { through: this.seq, high: this.high };
    // Writes are taken from this moment, and line up behind the gap.
    const noted = this.transport.call('noteGap', { gap, blocks: pack(HEAD, blocks) });
    this.lostThrough = gap.through;
    this.fault = null;
    await noted;

    const gasByBlock = new Map<string, number>();
    for (const resaved of txs) {
      for (const { state } of resaved) {
        if (state.status !== 'confirmed' || state.inclusion === null) continue;
        const { blockHash, gasUsed } = state.inclusion;
        gasByBlock.set(blockHash, (gasByBlock.get(blockHash) ?? 0) + (gasUsed ?? 0));
      }
      await this.send({ inputs: [], resaved, checkpoint: null });
    }
    // The pool may let any block's transactions go, even between two pages. Only their gas shows that all were there.
    const whole = blocks.filter(({ hash, gasUsed }) => (gasByBlock.get(hash) ?? 0) === gasUsed);
    await this.transport.call(
      'mended',
      whole.map(({ number, hash }) => ({ blockNumber: number, blockHash: hash })),
    );
    if (this.fault !== null) return;
    this.isStale = false;
    this.onChange(null);
  }
}
