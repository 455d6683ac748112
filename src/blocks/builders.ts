import type { Block } from '../pool/index.js';
import { blobCountOf, effectiveTipOf, type Tx } from '../tx/index.js';
import type { AuditedBlock, ProjectedTx } from './types.js';

/** Blocks enough to even out the chance in what is mined unseen. */
const BLOCKS_USED = 20;
/** A view that missed nearly everything would otherwise project nothing. */
const MAX_PRIVATE_SHARE = 0.9;
/** Prague's limit, until a block with blobs shows the chain's own. */
const FIRST_BLOB_LIMIT = 9;
/** One builder may not have had a transaction, or may have built an empty block. So many in a row is no chance. */
const PASSES = 3;
/** Nearer to the tips that are taken, it is likelier that builders never heard of the transaction. */
const FAR_UNDER = 1 / 4;
/** What a block counts for if it shows nothing against the transaction's tip, and no others were crowding in. */
const WEAK_PASS = 1 / 4;

interface Sample {
  readonly privateShare: number;
  /** The lowest tip that it took of a transaction in the view. */
  readonly lowestTaken: number;
  /** The tips of the transactions that it passed over for the last time. */
  readonly refusedTips: readonly number[];
}

/** What a block left of its projection. */
interface Left {
  readonly txs: readonly ProjectedTx[];
  readonly wasFull: boolean;
}

interface Taken {
  readonly tip: number;
  readonly gas: number;
}

/** What recent blocks show of how the chain's builders fill them. */
export class Builders {
  /** Of a block's gas limit, what goes to transactions that the view never has. */
  privateShare = 0;
  blobLimit = FIRST_BLOB_LIMIT;
  /** Builders have a least tip of their own, which is above this one. */
  private refusedTip = -1;
  /** Over the latest blocks that took any transaction from the view. */
  private lowestTaken = Infinity;
  private readonly samples: Sample[] = [];
  private readonly passes = new WeakMap<Tx, number>();

  /** False for a transaction that builders leave out though they have room, or that tips no more than one of those. */
  wouldTake(tx: Tx, tip: number): boolean {
    return tip > this.refusedTip && (this.passes.get(tx) ?? 0) < PASSES;
  }

  learnBlobLimit({ txs, blobsUsedRatio }: Block): void {
    const blobs = blobsUsedRatio ? txs.reduce((sum, { tx }) => sum + blobCountOf(tx), 0) : 0;
    if (blobsUsedRatio && blobs > 0) this.blobLimit = Math.round(blobs / blobsUsedRatio);
  }

  /** From a block that the node was waiting for. In any other, every transaction would look private. */
  learn(block: Block, { txs }: AuditedBlock, left: Left, likelyGas: (tx: Tx) => number): void {
    const seen: Taken[] = [];
    let [allGas, unseenGas] = [0, 0];
    for (const [index, { tx, inclusion }] of block.txs.entries()) {
      const gas = inclusion.gasUsed ?? likelyGas(tx);
      allGas += gas;
      if (txs[index]?.part === 'UNSEEN') unseenGas += gas;
      else seen.push({ tip: Number(effectiveTipOf(tx, block.baseFee)), gas });
    }
    seen.sort((a, b) => a.tip - b.tip);
    this.note({
      // Scaled to the header's sum, since receipts may be late.
      privateShare: unseenGas === 0 ? 0 : (unseenGas / allGas) * (block.gasUsed / block.gasLimit),
      lowestTaken: seen[0]?.tip ?? Infinity,
      refusedTips: this.countPasses(block, seen, left),
    });
  }

  /** A transaction is passed over if it would have fitted in the gas that was free, or that went to lower tips. */
  private countPasses(block: Block, seen: readonly Taken[], left: Left): number[] {
    const refusedTips: number[] = [];
    // A sender's later nonces had no chance of their own.
    const firsts = new Map(left.txs.toReversed().map((one) => [one.state.tx.from, one]));
    let [room, cheaper] = [block.gasLimit - block.gasUsed, 0];
    for (const { state, tip } of [...firsts.values()].sort((a, b) => a.tip - b.tip)) {
      const { tx } = state;
      for (let next = seen[cheaper]; next !== undefined && next.tip < tip; next = seen[++cheaper]) room += next.gas;
      // Builders often take fewer blobs than they may.
      if (tx.gas > room || blobCountOf(tx) > 0) continue;
      const passes = (this.passes.get(tx) ?? 0) + this.weightOfPass(tip, seen[0]?.tip ?? Infinity, left.wasFull);
      this.passes.set(tx, passes);
      if (passes >= PASSES) refusedTips.push(tip);
    }
    return refusedTips;
  }

  /** An empty block passes over the best tips too, and they must not make way for worse ones. */
  private weightOfPass(tip: number, lowestInBlock: number, wasFull: boolean): number {
    if (lowestInBlock <= tip) return 1;
    if (tip < this.lowestTaken) return wasFull && this.lowestTaken === Infinity ? 0 : 1;
    return wasFull ? 0 : WEAK_PASS;
  }

  private note(sample: Sample): void {
    const { samples } = this;
    if (samples.push(sample) > BLOCKS_USED) samples.shift();
    const privateShare = samples.reduce((sum, one) => sum + one.privateShare, 0) / samples.length;
    this.privateShare = Math.min(privateShare, MAX_PRIVATE_SHARE);
    // A refusal is put down to the tip only if all that builders took lately tipped far more. It holds until they take less.
    const lowestTaken = Math.min(...samples.map((one) => one.lowestTaken));
    if (lowestTaken === Infinity) return;
    this.lowestTaken = lowestTaken;
    if (this.refusedTip >= lowestTaken) this.refusedTip = -1;
    for (const tip of sample.refusedTips)
      if (tip < lowestTaken * FAR_UNDER) this.refusedTip = Math.max(this.refusedTip, tip);
  }
}
