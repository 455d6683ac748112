import { blockerOf } from './blocker.js';
import { type Entry, isInView, isTold, precedes, stillIn } from './entry.js';
import type { List } from './sorted-index.js';
import type { Store } from './store.js';
import type { Teller } from './teller.js';
import type {
  AccountView,
  Blocker,
  Bound,
  Head,
  Placed,
  PoolName,
  Position,
  SourceCounts,
  SourceId,
  TipBucket,
  TxState,
  View,
} from './types.js';
import { startOf, walkAmong, walkIndexes } from './walk.js';

const TIP_BOUNDS = [0, 0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 50].map((gwei) => gwei * 1e9);

const always: Bound = () => true;

export class PoolView implements View {
  constructor(
    private readonly store: Store,
    private readonly teller: Teller,
  ) {}

  get head(): Head | null {
    return this.store.chain.head;
  }

  get finalized(): number {
    return this.store.chain.finalized;
  }

  get processed(): number {
    return this.teller.processed;
  }

  size(pool: PoolName): number {
    return this.store.shelves[pool].size;
  }

  leaders(pool: PoolName): number {
    return this.size(pool) - this.teller.outbid[pool];
  }

  get(hash: string): TxState | undefined {
    const entry = this.store.entryOf(hash);
    return entry !== undefined && isAnswerable(entry) ? entry.state : undefined;
  }

  blockerOf({ tx }: TxState): Blocker | null {
    const entry = this.store.entryOf(tx.hash);
    return entry === undefined ? null : blockerOf(entry, this.head);
  }

  account(address: string): AccountView {
    const account = this.store.accounts.get(address);
    const txs = statesInView([...(account?.entries ?? []), ...this.store.slotless.sentBy(address)]);
    if (this.store.slotless.sentBy(address).size > 0) txs.sort((a, b) => (precedes(a.tx, b.tx) ? -1 : 1));
    const spentBelow = (account?.nonceIsCurrent ? account.nextNonce : null) ?? 0;
    return { nextNonce: account?.isNonceExact(this.head) ? spentBelow : null, spentBelow, txs };
  }

  slot(from: string, nonce: number): TxState[] {
    const entries = this.store.accounts.get(from)?.slot(nonce) ?? [];
    return entries.filter(isAnswerable).map(({ state }) => state);
  }

  firstFreeNonce(from: string, nonce: number): number {
    const account = this.store.accounts.get(from);
    if (account === undefined) return nonce;
    const { entries } = account;
    let free = Math.max(nonce, (account.nonceIsCurrent ? account.nextNonce : null) ?? 0);
    let index = account.indexOfNonce(free);
    for (let entry = entries[index]; entry !== undefined && entry.tx.nonce <= free; entry = entries[++index]) {
      if (entry.tx.nonce === free && takesNonce(entry)) free++;
    }
    return free;
  }

  sentTo(address: string): TxState[] {
    return statesInView(this.teller.index.sentTo(address));
  }

  rivalsOf(hash: string): TxState[] {
    const entry = this.store.entryOf(hash);
    if (entry === undefined || !isInView(entry.place)) return [];
    return statesInView(entry.account.slot(entry.tx.nonce).filter((rival) => rival !== entry));
  }

  byPrice(pool: PoolName, first: 'dearest' | 'cheapest', holds: Bound = always): List<TxState> {
    const { byPrice } = this.store.shelves[pool];
    return statesOf(byPrice.takeWhile(first === 'dearest' ? 'highest' : 'lowest', holds), pool);
  }

  byStay(pool: PoolName, first: 'longest' | 'shortest', holds: Bound = always): List<TxState> {
    const { byStay } = this.teller.index.pools[pool];
    return statesOf(byStay.takeWhile(first === 'longest' ? 'lowest' : 'highest', holds), pool);
  }

  walk(pool: PoolName | null, from: Position['order'] | Position, among?: Iterable<TxState>): Iterable<Placed> {
    const after = typeof from === 'string' ? startOf(from, this.baseFee) : from;
    const pools: PoolName[] = pool === null ? ['pending', 'queued'] : [pool];
    if (among !== undefined) {
      const entries = new Set<Entry>();
      for (const { tx } of among) {
        const entry = this.store.entryOf(tx.hash);
        if (entry !== undefined && isInView(entry.place) && pools.includes(entry.place)) entries.add(entry);
      }
      return walkAmong([...entries], after);
    }
    const orders = pools.map((name) => {
      const { byArrival, byTip } = this.teller.index.pools[name];
      return { byArrival, byTip, byPrice: this.store.shelves[name].byPrice };
    });
    return walkIndexes(orders, after);
  }

  countsOf(source: SourceId): SourceCounts {
    return this.teller.tally.of(source);
  }

  tipSpread(): TipBucket[] {
    const { baseFee } = this;
    const counts = new Array<number>(TIP_BOUNDS.length + 1).fill(0);
    this.teller.index.pools.pending.byTip.scan('lowest', (tip, price) => {
      const effective = Math.min(tip, price - baseFee);
      let bucket = 0;
      while (bucket < TIP_BOUNDS.length && effective >= (TIP_BOUNDS[bucket] ?? 0)) bucket++;
      counts[bucket] = (counts[bucket] ?? 0) + 1;
      return true;
    });
    const bounds = TIP_BOUNDS.map(BigInt);
    return counts.map((count, bucket) => ({ min: bounds[bucket - 1] ?? null, max: bounds[bucket] ?? null, count }));
  }

  private get baseFee(): number {
    return Number(this.head?.nextBaseFee ?? 0n);
  }
}

/** A recalled transaction is in no list, but whoever was told of it elsewhere may ask for it. */
const isAnswerable = ({ place }: Entry): boolean => isTold(place) || place === 'recalled';

/**
 * One in the view counts even if nobody holds it: until it is dropped, the block that mined it may be on its way. So may
 * the block that funds a hidden one.
 */
function takesNonce({ place, hasStub, state }: Entry): boolean {
  return isInView(place) || place === 'confirmed' || hasStub || (place === 'hidden' && state.settledAt === null);
}

function statesInView(entries: Iterable<Entry>): TxState[] {
  const states: TxState[] = [];
  for (const { place, state } of entries) if (isInView(place)) states.push(state);
  return states;
}

/** One that has left the pool by the time that it is read is shown as it was there. */
function statesOf(entries: List<Entry>, pool: PoolName): List<TxState> {
  if (Array.isArray(entries)) return entries.map(({ state }: Entry) => state);
  return {
    length: entries.length,
    *[Symbol.iterator]() {
      for (const { state } of entries) yield state.status === pool ? state : stillIn(pool, state);
    },
  };
}
