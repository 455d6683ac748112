import type { EventKind } from '../../../../src/client/types.js';
import { count } from '../../format.js';
import { BLOCKERS, DROP_REASONS } from '../../wording.js';
import { turnOf } from '../rivalry.js';
import { isSpent, type Story } from '../story.js';
import type { Entry } from './entry.js';

const SUCCESSORS = { earlier: 'The original', later: 'Its replacement', unclear: 'The other one' };

/** How it stands now. */
export function endEntries({ tx, isLost, successor, events }: Story): Entry[] {
  const { inclusion, dropReason, blocker } = tx;
  const latest = (wanted: EventKind) => events?.findLast(({ kind }) => kind === wanted)?.at;
  if (inclusion) {
    const { blockNumber, index, success, final, time } = inclusion;
    const text = `${success === null ? '' : `It ${success ? 'succeeded' : 'reverted'}. `}It is at index ${index} of the block.`;
    return [
      { title: `Mined in block ${count(blockNumber)}`, tone: success === false ? 'bad' : 'confirmed', at: time, text },
      final
        ? { title: 'Final', tone: 'finalized', at: latest('FINALIZED') }
        : { title: 'Not final yet', tone: 'finalized', ahead: true },
    ];
  }
  if (successor) {
    const who = SUCCESSORS[turnOf(successor, tx)];
    if (!successor.inclusion) return [{ title: `${who} is waiting for a block`, tone: 'neutral', ahead: true }];
    const { blockNumber, time } = successor.inclusion;
    return [{ title: `${who} was mined in block ${count(blockNumber)}`, tone: 'replaced', at: time }];
  }
  if (isLost) return [{ title: 'Not seen since', tone: 'neutral', ahead: true }];
  if (dropReason) {
    const drop = { at: latest('DROPPED'), text: DROP_REASONS[dropReason].long };
    return [
      isSpent(dropReason)
        ? { ...drop, title: 'Its nonce was used', tone: 'replaced' }
        : { ...drop, title: 'Dropped', tone: 'dropped' },
    ];
  }
  if (blocker && blocker !== 'OUTBID_BY_RIVAL') {
    return [{ title: `Stuck: ${BLOCKERS[blocker].short}`, tone: 'queued', ahead: true }];
  }
  return [{ title: 'Waiting for a block', tone: 'neutral', ahead: true }];
}
