import { capital, change, gwei } from '../../format.js';
import { KIND_NAMES, nameOf, turnOf } from '../rivalry.js';
import { type PastEvent, replacementKind, type Story, type StoryTx } from '../story.js';
import type { Entry } from './entry.js';
import { isLate } from './lateness.js';

function priceChange(old: StoryTx, next: StoryTx): string {
  const isSameTip = old.maxPriorityFeePerGas === next.maxPriorityFeePerGas;
  const field = isSameTip ? 'maxFeePerGas' : 'maxPriorityFeePerGas';
  const [name, from, to] = [isSameTip ? 'fee cap' : 'tip', old[field], next[field]];
  if (gwei(from) === gwei(to)) return `The ${name} stayed at about ${gwei(to)}.`;
  const difference = change(from, to);
  return `The ${name} went from ${gwei(from)} to ${gwei(to)}${difference ? ` (${difference})` : ''}.`;
}

/** Null if the node learned of it only from its block. */
function arrivalOf({ sightings, firstSeenAt, inclusion }: StoryTx, told?: PastEvent): string | null {
  const at = told?.at ?? (sightings.length > 0 ? firstSeenAt : null);
  return at && inclusion?.time && isLate(at, inclusion.time) ? null : at;
}

export const knownRival = ({ replaces, replacedBy, successor }: Story, hash: string) =>
  [successor, replacedBy, replaces].find((rival) => rival?.hash === hash) ?? null;

/** `told` is the event in which the rival outbid it, if history has one. */
export function rivalEntry(story: Story, hash: string, told?: PastEvent): Entry {
  const { tx } = story;
  const known = knownRival(story, hash);
  const step = { tone: 'replaced', rival: { hash, known } };
  const outbid = (name: string) =>
    tx.inclusion ? `${capital(name)} was sent, and was not mined` : `Replaced by ${name}`;
  if (!known) {
    const title = told?.replacement ? outbid(KIND_NAMES[told.replacement.kind]) : 'Another has the same nonce';
    return { ...step, title, at: told?.at };
  }
  switch (turnOf(known, tx)) {
    case 'earlier': {
      const name = KIND_NAMES[replacementKind(known, tx)];
      const title = known.inclusion ? `Sent as ${name}, to replace another` : `Replaced another, as ${name}`;
      return { ...step, title, text: priceChange(known, tx) };
    }
    case 'later':
      return {
        ...step,
        title: outbid(nameOf(known, tx)),
        at: arrivalOf(known, told),
        text: priceChange(tx, known),
        rival: { hash, known, lost: tx.inclusion !== null },
      };
    case 'unclear':
      return {
        ...step,
        title: `${capital(nameOf(known, tx))} has the same nonce`,
        text: `That one tips ${gwei(known.maxPriorityFeePerGas)}, and this one ${gwei(tx.maxPriorityFeePerGas)}.`,
        rival: { hash, known, lost: tx.inclusion !== null },
      };
  }
}
