import type { Entry } from './entry.js';
import type { SortedIndex } from './sorted-index.js';
import type { Placed, Position } from './types.js';

// Walks over the view that can stop at any transaction and go on from there later.

export interface Orders {
  readonly byArrival: SortedIndex<Entry>;
  /** Each of these two notes the other's key. */
  readonly byTip: SortedIndex<Entry>;
  readonly byPrice: SortedIndex<Entry>;
}

export function startOf(order: Position['order'], baseFee: number): Position {
  if (order === 'highestTip') return { order, tip: Infinity, baseFee, serial: -1 };
  return { order, at: order === 'newest' ? Infinity : -Infinity, serial: -1 };
}

export function* walkIndexes(pools: readonly Orders[], after: Position): Generator<Placed, void> {
  const lanes = pools
    .flatMap((pool) => lanesOf(pool, after))
    .map((entries) => placed(entries, after))
    .map((steps) => ({ steps, next: steps.next().value }));
  for (;;) {
    let best: (typeof lanes)[number] | undefined;
    for (const lane of lanes) {
      if (lane.next && (!best?.next || compare(lane.next.position, best.next.position) < 0)) best = lane;
    }
    if (!best?.next) return;
    yield best.next;
    best.next = best.steps.next().value;
  }
}

export function walkAmong(entries: readonly Entry[], after: Position): Placed[] {
  return [...placed(entries, after)]
    .filter(({ position }) => compare(position, after) > 0)
    .sort((a, b) => compare(a.position, b.position));
}

/**
 * An effective tip is the lesser of the tip and of the cap less the base fee, so no one index stays in its order. But
 * each transaction is at its true place in one of those two, and is passed over in the other by its numbers alone.
 */
function lanesOf({ byArrival, byTip, byPrice }: Orders, after: Position): Iterable<Entry>[] {
  if (after.order !== 'highestTip') {
    const rank = { key: after.at, tie: after.serial };
    return [after.order === 'newest' ? byArrival.descending(rank) : byArrival.ascending(rank)];
  }
  const { baseFee } = after;
  const isCapped = (price: number, tip: number): boolean => price - baseFee < tip;
  const tie = -after.serial;
  return [
    byTip.descending({ key: after.tip, tie }, (tip, price) => !isCapped(price, tip)),
    byPrice.descending({ key: after.tip + baseFee, tie }, isCapped),
  ];
}

function* placed(entries: Iterable<Entry>, walk: Position): Generator<Placed, undefined> {
  for (const entry of entries) yield { state: entry.state, position: positionOf(entry, walk) };
  return undefined;
}

function positionOf({ price, tip, enteredAt, serial }: Entry, walk: Position): Position {
  if (walk.order !== 'highestTip') return { order: walk.order, at: enteredAt, serial };
  return { order: walk.order, tip: Math.min(tip, price - walk.baseFee), baseFee: walk.baseFee, serial };
}

/** Negative if `a` comes first. Both are of one walk. */
function compare(a: Position, b: Position): number {
  const byKey = keyOf(a) - keyOf(b);
  return a.order === 'oldest' ? byKey || a.serial - b.serial : -byKey || (a.serial - b.serial) * tieSign(a);
}

const keyOf = (position: Position): number => (position.order === 'highestTip' ? position.tip : position.at);
const tieSign = ({ order }: Position): number => (order === 'newest' ? -1 : 1);
