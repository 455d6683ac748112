import type { Head, Position, TxState, View } from '../pool/index.js';
import { blobCountOf, hasSlot, isSigned, type Tx } from '../tx/index.js';
import type { ProjectedTx, Projection } from './types.js';

export const MAX_PROJECTED_BLOCKS = 8;
/** Transactions that are looked at in one turn of the event loop. */
const SLICE = 2_000;
/** The walk ends here behind a heap of blocked transactions, or on a chain with no real gas limit. */
const MAX_WALKED = 100_000;
/** It also ends once this many transactions have found no room in any block. */
const MAX_MISSES = 256;

/** What has been learnt from the chain. */
export interface Rules {
  readonly privateShare: number;
  readonly blobLimit: number;
  likelyGas(tx: Tx): number;
  wouldTake(tx: Tx, tip: number): boolean;
}

interface Draft {
  readonly number: number;
  readonly txs: ProjectedTx[];
  gas: number;
  blobs: number;
  isFull: boolean;
}

type Offer = Omit<ProjectedTx, 'gas'>;

/** The transaction that must be mined just before this one, if that is still waiting. */
export function predecessorOf(view: View, tx: Tx): TxState | undefined {
  if (!hasSlot(tx) || tx.nonce === 0) return undefined;
  const rivals = view.slot(tx.from, tx.nonce - 1);
  if (rivals.some(({ status }) => status === 'confirmed')) return undefined;
  return rivals.find(({ status }) => status === 'pending' || status === 'queued');
}

export function canBeMined(view: View, rules: Rules, { state, tip }: Offer): boolean {
  return tip >= 0 && isSigned(state.tx) && view.blockerOf(state) === null && rules.wouldTake(state.tx, tip);
}

/**
 * Fills blocks as geth does: the best tip among each sender's next transactions goes first, and needs room for its whole
 * gas limit, but takes up only what it uses. It yields between slices, when the pool may change.
 */
export function* fill(view: View, head: Head, rules: Rules): Generator<void, Projection> {
  const filler = new Filler(view, head, rules);
  let from: Position | 'highestTip' = 'highestTip';
  for (let walked = 0; walked < MAX_WALKED; ) {
    let last: Position | null = null;
    for (const { state, position } of view.walk('pending', from)) {
      if (position.order !== 'highestTip' || position.tip < 0 || filler.misses >= MAX_MISSES) break;
      filler.offer({ state, tip: position.tip });
      if (++walked % SLICE > 0) continue;
      last = position;
      break;
    }
    if (last === null) break;
    from = last;
    yield;
  }
  return { head, blocks: filler.blocks.filter(({ txs }, index) => index === 0 || txs.length > 0) };
}

class Filler {
  readonly blocks: Draft[];
  misses = 0;
  /** Each sender's highest nonce that has a place, and the index of its block. */
  private readonly placed = new Map<string, { readonly nonce: number; readonly block: number }>();
  /** By sender and nonce, those that tip more than a transaction which they must follow. */
  private readonly parked = new Map<string, Offer>();

  constructor(
    private readonly view: View,
    private readonly head: Head,
    private readonly rules: Rules,
  ) {
    this.blocks = Array.from({ length: MAX_PROJECTED_BLOCKS }, (_, index) => ({
      number: head.number + 1 + index,
      txs: [],
      gas: 0,
      blobs: 0,
      isFull: false,
    }));
  }

  offer(offer: Offer): void {
    if (!canBeMined(this.view, this.rules, offer)) return;
    const { tx } = offer.state;
    if (!hasSlot(tx)) {
      this.place(offer, 0);
      return;
    }
    const last = this.placed.get(tx.from);
    // Between two slices, a rival may have taken the lead of a slot that has its place already.
    if (last !== undefined && last.nonce >= tx.nonce) return;
    if (last?.nonce === tx.nonce - 1 || predecessorOf(this.view, tx) === undefined) this.placeRun(offer, last?.block);
    else this.parked.set(`${tx.from} ${tx.nonce}`, offer);
  }

  /** Those that were parked behind it tip more than any that is still to come, so they follow at once. */
  private placeRun(first: Offer, earliest = 0): void {
    let block: number | null = earliest;
    for (let offer: Offer | undefined = first; offer !== undefined; ) {
      block = this.place(offer, block);
      if (block === null) return;
      const { from, nonce }: Tx = offer.state.tx;
      this.placed.set(from, { nonce, block });
      offer = this.parked.size === 0 ? undefined : this.parked.get(`${from} ${nonce + 1}`);
    }
  }

  /** Returns the index of its block. */
  private place({ state, tip }: Offer, earliest: number): number | null {
    const { gasLimit } = this.head;
    const { privateShare, blobLimit } = this.rules;
    const { tx } = state;
    const blobs = blobCountOf(tx);
    if (tx.gas > gasLimit || blobs > blobLimit) return null;
    for (let index = earliest, block = this.blocks[index]; block !== undefined; block = this.blocks[++index]) {
      if (block.blobs + blobs > blobLimit) continue;
      // Private transactions are taken to be spread evenly among the public ones.
      const used = block.gas / (1 - privateShare);
      if (used + tx.gas > gasLimit) {
        // One huge gas limit does not make a block full for everybody else.
        block.isFull ||= used > gasLimit / 2;
        continue;
      }
      const gas = this.rules.likelyGas(tx);
      block.txs.push({ state, tip, gas });
      block.gas += gas;
      block.blobs += blobs;
      return index;
    }
    if (blobs === 0) this.misses++;
    return null;
  }
}
