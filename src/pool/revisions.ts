import type { Place } from './entry.js';
import type { DropReason, Note, Revision, TxState } from './types.js';

// Rule 14. What the chain says of a transaction is named by its block. Every other verdict is a node's own judgement,
// and nodes can reach different ones. So each gets a number, its lap, which peers tell one another in notes:
//
//   - A node that reaches the verdict that a peer has just noted takes the same lap, and so gives the same id.
//   - Any other verdict gets a lap above all that the node has used or heard of, and so an id that nobody has seen.
//
// A first PENDING is lap 0 and needs no note, so most transactions never have a revision.

/** A code has the verdict in its lowest three bits, then `WITH_ENTRY`, then a part of the leading rival's hash. */
const CODES = { pending: 1, queued: 2, evicted: 3, DISCARDED: 4, SOURCE_LOST: 5, NONCE_USED: 6 } as const;
const KIND_BITS = 7;
/** The verdict took two events, an entry and a REPLACED, so it must not share a lap with one that took one. */
const WITH_ENTRY = 8;
/** Stands for two different codes with one lap. */
export const CONFLICT = 0;
/** The note is of a block. */
export const BLOCK_CODE = 7;
/** Far more than a transaction's life takes. It keeps a liar's numbers small enough to count on from. */
export const MAX_LAP = 2 ** 20;
/** How far a peer may lag behind us and still be seen to agree. */
const TRAIL = 4;

const BLANK: Revision = { lap: -1, trail: [], heardLap: -1, heardCode: CONFLICT, disputed: false, at: 0 };
const PLAIN: Revision = { ...BLANK, lap: 0, trail: [CODES.pending] };

export const PENDING_CODE = CODES.pending;

export function revisionOf(state: TxState | undefined): Revision {
  if (state === undefined) return BLANK;
  return state.revision ?? (state.pendingAt === null ? BLANK : PLAIN);
}

/** Null where the verdict is the chain's, or there is none. */
export function codeOf(place: Place, { status, dropReason, replacedBy }: TxState, withEntry = false): number | null {
  if (place === 'evicted') return CODES.evicted;
  if (place === 'dropped') return dropReason === null || dropReason === 'REPLACED' ? null : CODES[dropReason];
  if (place === 'hidden' || place === 'nowhere' || (status !== 'pending' && status !== 'queued')) return null;
  if (replacedBy === null) return CODES[status];
  return CODES[status] + (withEntry ? WITH_ENTRY : 0) + 16 * (1 + Number.parseInt(replacedBy.hash.slice(-6), 16));
}

export const isSameVerdict = (a: number, b: number): boolean => (a | WITH_ENTRY) === (b | WITH_ENTRY);
export const hasRival = (code: number): boolean => code >= 16;
export const lastCodeOf = ({ trail }: Revision): number => trail.at(-1) ?? CONFLICT;

/** For a state that no rival leads: the verdict before this one had a rival. */
export const wasOutbid = ({ revision }: TxState): boolean => hasRival(revision?.trail.at(-2) ?? 0);

/** The verdict that a peer has reached and we have not. */
export function newsIn({ lap, heardLap, heardCode }: Revision): keyof typeof CODES | null {
  return heardLap > lap ? nameOf(heardCode) : null;
}

export const dropHeardIn = (revision: Revision): DropReason | null => asDrop(newsIn(revision));
export const dropToldIn = (revision: Revision): DropReason | null => asDrop(nameOf(lastCodeOf(revision)));

function nameOf(code: number): keyof typeof CODES | null {
  const names = [null, 'pending', 'queued', 'evicted', 'DISCARDED', 'SOURCE_LOST', 'NONCE_USED'] as const;
  return names[code & KIND_BITS] ?? null;
}

function asDrop(name: keyof typeof CODES | null): DropReason | null {
  return name === 'DISCARDED' || name === 'SOURCE_LOST' || name === 'NONCE_USED' ? name : null;
}

export const mayBeUnsaid = ({ disputed, lap, heardLap }: Revision): boolean => disputed && heardLap > lap;

/** A peer's latest word differs from ours. */
export function disagrees({ lap, heardLap, heardCode }: Revision): boolean {
  return heardLap > lap || (heardLap === lap && lap >= 0 && heardCode === CONFLICT);
}

/** The revision after a new verdict of our own. Null if that is a first PENDING that nobody has noted otherwise. */
export function step(revision: Revision, code: number, now: number): Revision | null {
  const { lap, trail, heardLap, heardCode, disputed } = revision;
  if (revision === BLANK && code === CODES.pending) return null;
  const next = heardLap > lap && heardCode === code ? heardLap : Math.max(lap, heardLap) + 1;
  const follows = next === lap + 1;
  const kept = follows ? trail.slice(1 - TRAIL) : [];
  return { lap: next, trail: [...kept, code], heardLap, heardCode, disputed: disputed || !follows, at: now };
}

/** The revision after a peer's note, or the same one if that is no news. `isOwn` is false while the chain has the word. */
export function hear(revision: Revision, { lap, code }: Note, isOwn: boolean, now: number): Revision {
  const { trail, heardLap, heardCode, disputed } = revision;
  if (lap <= revision.lap) {
    if (trail.at(lap - revision.lap - 1) === code) return revision;
    const clashes = lap === revision.lap && lap >= heardLap && !isSameVerdict(code, lastCodeOf(revision));
    if (clashes) return disagrees(revision) ? revision : { ...contradicted(revision, now), heardLap: lap };
    return disputed && lap === revision.lap ? revision : { ...revision, disputed: true, at: now };
  }
  if (lap < heardLap) return revision;
  if (lap === heardLap) {
    if (code === heardCode || heardCode === CONFLICT) return revision;
    const drop = revision.lap < 0 ? asDrop(nameOf(heardCode)) : null;
    return { ...contradicted(revision, now), ...(drop !== null && { contestedDrop: drop }) };
  }
  const { contestedDrop: _, ...uncontested } = revision;
  const heard = { ...uncontested, heardLap: lap, heardCode: code, at: now };
  // It has come to our verdict by another way.
  if (isOwn && isSameVerdict(code, lastCodeOf(revision))) return { ...heard, lap, trail: [code], disputed: true };
  return { ...heard, disputed: disputed || lap > revision.lap + 1 || code === CONFLICT };
}

/** We keep our verdict against a peer's. Nobody may take that lap now, since a subscriber may have been told both. */
export function insist(revision: Revision, now: number): Revision {
  return { ...contradicted(revision, now), lap: revision.heardLap, trail: [lastCodeOf(revision)] };
}

/** What a peer must hear in order to know all that we do. */
export function notesOf(hash: string, revision: Revision): Note[] {
  const own = revision.trail.map((code, index, { length }) => ({ hash, lap: revision.lap + 1 - length + index, code }));
  return disagrees(revision) ? [...own, { hash, lap: revision.heardLap, code: revision.heardCode }] : own;
}

function contradicted(revision: Revision, now: number): Revision {
  return { ...revision, heardCode: CONFLICT, disputed: true, at: now };
}
