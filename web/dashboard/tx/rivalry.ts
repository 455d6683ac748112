import { REPLACEMENTS } from '../wording.js';
import { replacementKind, type StoryTx } from './story.js';

/** Where a rival stands to a transaction: it was there to be replaced, it came to replace it, or nobody can tell. */
export type Turn = 'earlier' | 'later' | 'unclear';

function paysMore(one: StoryTx, other: StoryTx): boolean {
  const tip = BigInt(one.maxPriorityFeePerGas) - BigInt(other.maxPriorityFeePerGas);
  return tip === 0n ? BigInt(one.maxFeePerGas) > BigInt(other.maxFeePerGas) : tip > 0n;
}

/** `firstSeenAt` will not do, since for one that was in no pool it is the time of its block. */
const seenAt = ({ sightings }: StoryTx) => Math.min(...sightings.map(({ at }) => Date.parse(at)));

const follows = (one: StoryTx, other: StoryTx) => paysMore(one, other) && seenAt(one) >= seenAt(other);

/** The API's `replaces` and `replacedBy` go by who leads or was mined. Who came first takes price and time to agree. */
export function turnOf(rival: StoryTx, tx: StoryTx): Turn {
  if (follows(rival, tx)) return 'later';
  return follows(tx, rival) ? 'earlier' : 'unclear';
}

export const KIND_NAMES = { ...REPLACEMENTS, OTHER: 'a different transaction' };

/** What to call a rival on the page of `tx`. */
export function nameOf(rival: StoryTx, tx: StoryTx): string {
  const [turn, kind] = [turnOf(rival, tx), replacementKind(tx, rival)];
  if (turn === 'earlier') return 'the original';
  return kind === 'SPEEDUP' && turn === 'unclear' ? 'a copy at another price' : KIND_NAMES[kind];
}
