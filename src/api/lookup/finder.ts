import type { TxState, View } from '../../pool/index.js';
import { hasSlot, isSigned } from '../../tx/index.js';
import { unavailable } from '../errors.js';
import type { Chain } from '../options.js';
import type { Past } from './past.js';
import { isMined, isWaiting, mayYetBeMined, stateOfMined, stateOfSaved } from './states.js';

/** Rivals of one slot that the Ethereum node is asked about. */
const MAX_SUSPECTS = 4;

export interface Found {
  readonly state: TxState | null;
  /** False if history could not be read, and may know more. */
  readonly isSure: boolean;
}

/** Looks for transactions in the view, then in history, and then at the Ethereum node. */
export class Finder {
  constructor(
    private readonly view: View,
    private readonly past: Past,
    private readonly findMined: Chain['findMined'],
  ) {}

  /** For one that the view does not have. One that was still waiting when we lost sight of it is no answer. */
  async tx(hash: string): Promise<TxState | null> {
    const found = await this.recall(hash);
    const known = this.view.get(hash);
    if (known !== undefined) return known;
    return found.state !== null && !isWaiting(found.state) ? found.state : nothing(found);
  }

  /** The one that was mined with this nonce, or else the rival that leads. */
  async txAt(from: string, nonce: number): Promise<TxState | null> {
    const inView = () => {
      const rivals = this.view.slot(from, nonce);
      return rivals.find(isMined) ?? rivals.find(isWaiting);
    };
    const known = inView();
    // A rival stays in the view for a moment after its nonce was spent in a block that we did not read.
    if (known !== undefined && (isMined(known) || nonce >= this.view.account(from).spentBelow)) return known;
    const found = await this.recallMined(from, nonce);
    return found.state ?? inView() ?? (await this.soleOfUnknownType(from, nonce)) ?? nothing(found);
  }

  /** The last that is known of it, which may be that it was waiting. */
  async recall(hash: string): Promise<Found> {
    const { value: saved, from } = await this.past.read((reader) => reader.tx(hash));
    const kept = this.view.get(hash) ?? (saved && stateOfSaved(saved, this.view.finalized));
    // It may have been mined while we were not looking.
    const mined = kept === null || mayYetBeMined(kept) ? await this.ask(hash, kept) : null;
    return { state: mined ?? kept, isSure: from !== 'failure' };
  }

  /** The one that was mined with this nonce. */
  async recallMined(sender: string, nonce: number): Promise<Found> {
    const { value: saved, from } = await this.past.read((reader) => reader.slot(sender, nonce));
    const isSure = from !== 'failure';
    const outOfView = saved.filter(({ state }) => hasSlot(state.tx) && this.view.get(state.tx.hash) === undefined);
    const rivals = [
      ...this.view.slot(sender, nonce),
      ...outOfView.map((one) => stateOfSaved(one, this.view.finalized)),
    ];
    const known = rivals.find(isMined);
    if (known !== undefined) return { state: known, isSure };

    const winners = rivals.flatMap(({ dropReason, replacedBy }) => (dropReason === 'REPLACED' && replacedBy) || []);
    const suspects = new Set([...winners, ...rivals.filter(mayYetBeMined).map(({ tx }) => tx)].map(({ hash }) => hash));
    for (const hash of [...suspects].slice(0, MAX_SUSPECTS)) {
      const state = await this.ask(hash, rivals.find(({ tx }) => tx.hash === hash) ?? null);
      if (state !== null) return { state, isSure };
    }
    return { state: null, isSure };
  }

  /** A type that we do not know has no rivals, but it is the answer if nothing else has its nonce. */
  private async soleOfUnknownType(from: string, nonce: number): Promise<TxState | null> {
    const { value: saved } = await this.past.read((reader) => reader.slot(from, nonce));
    const kept = saved.map((one) => this.view.get(one.state.tx.hash) ?? stateOfSaved(one, this.view.finalized));
    const waiting = this.view.account(from).txs.filter(({ tx }) => tx.nonce === nonce);
    const [sole, ...others] = [...kept.filter(isMined), ...waiting].filter(({ tx }) => isSigned(tx));
    return sole !== undefined && others.length === 0 ? sole : null;
  }

  private async ask(hash: string, kept: TxState | null): Promise<TxState | null> {
    const mined = await this.findMined(hash);
    return mined && stateOfMined(mined, kept, this.view.finalized);
  }
}

function nothing({ isSure }: Found): null {
  if (!isSure) throw unavailable('this node cannot read its history, so it cannot tell');
  return null;
}
