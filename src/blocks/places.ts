import type { TxState, View } from '../pool/index.js';
import { effectiveTipOf } from '../tx/index.js';
import { canBeMined, MAX_PROJECTED_BLOCKS, predecessorOf, type Rules } from './fill.js';
import type { Projection } from './types.js';

/** A run of new nonces is followed back this far to one that has a place. */
const LONGEST_RUN = 16;

/** Says which block of one projection a transaction is in. */
export class Places {
  /** Most projections are never asked, so these are made on first use. */
  private index: { readonly numbers: Map<string, number>; readonly lowestTips: number[] } | null = null;

  constructor(
    private readonly view: View,
    readonly projection: Projection,
    private readonly rules: Rules,
  ) {}

  /** Counted from the view's head, which may have moved since. One that `isNew` came too late to be walked. */
  expectedBlockOf(hash: string, isNew: boolean): number | null {
    const { view } = this;
    const state = view.get(hash);
    if (view.head === null || state?.status !== 'pending' || view.blockerOf(state) !== null) return null;
    const number = this.indexed().numbers.get(hash) ?? (isNew ? this.byTip(state, LONGEST_RUN) : null);
    return number === null ? null : Math.max(1, number - Math.max(view.head.number, this.projection.head.number));
  }

  /** The first block that has room, or that has a lower tip to put out. */
  private byTip(state: TxState, steps: number): number | null {
    const { view, rules } = this;
    const { head, blocks } = this.projection;
    const { numbers, lowestTips } = this.indexed();
    const tip = Number(effectiveTipOf(state.tx, (view.head ?? head).nextBaseFee));
    if (steps === 0 || state.tx.gas > head.gasLimit || !canBeMined(view, rules, { state, tip })) return null;
    const before = predecessorOf(view, state.tx);
    const earliest = before === undefined ? 0 : (numbers.get(before.tx.hash) ?? this.byTip(before, steps - 1));
    const found = blocks.findIndex(({ isFull }, index) => !isFull || tip > (lowestTips[index] ?? 0));
    const index = found === -1 ? blocks.length : found;
    return earliest === null || index === MAX_PROJECTED_BLOCKS ? null : Math.max(earliest, head.number + 1 + index);
  }

  private indexed() {
    const { blocks } = this.projection;
    this.index ??= {
      numbers: new Map(blocks.flatMap(({ number, txs }) => txs.map(({ state }) => [state.tx.hash, number] as const))),
      lowestTips: blocks.map(({ txs }) => txs.reduce((lowest, { tip }) => Math.min(lowest, tip), Infinity)),
    };
    return this.index;
  }
}
