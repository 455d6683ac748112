import type { Transfer } from '../../../src/client/types.js';
import { capital } from '../format.js';
import { approvalOf, askedTransfers } from '../tokens/asked.js';
import { BLOCKERS, DROP_REASONS } from '../wording.js';
import { nameOf, turnOf } from './rivalry.js';
import { isCancel, isWaiting, replacementKind, type Story, type StoryTx } from './story.js';

/** What became of what the sender asked for, whichever transaction carried it. */
export interface Verdict {
  readonly tone: 'good' | 'bad' | 'pending' | 'queued' | 'replaced' | 'neutral';
  readonly title: string;
  readonly text: string;
  /** The transaction whose block and fee tell the outcome: this one, or the one that took its nonce. */
  readonly decider: StoryTx;
  readonly transfers: readonly Transfer[];
  /** How far those got. */
  readonly progress: 'made' | 'asked' | 'void';
}

type Words = Pick<Verdict, 'tone' | 'title' | 'text'>;

/** ERC-20's, ERC-721's and ERC-1155's calls that pay. A reverted one has no `transfers` to tell it by. */
const TOKEN_CALLS = new Set(['0xa9059cbb', '0x23b872dd', '0x42842e0e', '0xb88d4fde', '0xf242432a', '0x2eb2c2d6']);

export const callsToken = ({ to, selector }: StoryTx) => to !== '0x' && selector !== null && TOKEN_CALLS.has(selector);

function nounFor(tx: StoryTx, hasRival = tx.replaces !== null): string {
  if (tx.to === '0x') return 'deployment';
  if (isCancel(tx) && hasRival) return 'cancel';
  if (approvalOf(tx)) return 'approval';
  return callsToken(tx) || (tx.input === '0x' && tx.value !== '0') ? 'payment' : 'transaction';
}

/** `mined` is the transaction itself, or one that does the same. `who` names it at the start of a sentence. */
function whenMined(mined: StoryTx, noun: string, who: string): Words {
  const success = mined.inclusion?.success ?? null;
  if (success === null) {
    const text = `${who} is in a block, but the Ethereum node has given no receipt to say whether it reverted.`;
    return { tone: 'neutral', title: 'Mined, with an unknown result', text };
  }
  if (!success) {
    const text = `${who} was mined and reverted. Nobody was paid, and the sender still paid the fee.`;
    return { tone: 'bad', title: `The ${noun} failed`, text };
  }
  // A token can refuse by returning false, and a call to an address without code succeeds too.
  if (callsToken(mined) && !mined.transfers?.some(({ token }) => token !== null)) {
    const text = `${who} did not revert, but no token logged a transfer. The payment may not have been made.`;
    return { tone: 'queued', title: 'Mined, with no sign of the payment', text };
  }
  return { tone: 'good', title: `The ${noun} went through`, text: `${who} was mined and succeeded.` };
}

function whenWaiting({ blocker }: StoryTx, noun: string, lead: string): Words {
  return blocker
    ? { tone: 'queued', title: `The ${noun} is stuck`, text: `${lead} ${BLOCKERS[blocker].long}` }
    : { tone: 'pending', title: `The ${noun} is waiting`, text: lead };
}

/** A cancel that did not stop the transaction which now has, or leads, its nonce. */
const isFailedCancel = (tx: StoryTx, successor: StoryTx) =>
  isCancel(tx) && !isCancel(successor) && turnOf(successor, tx) !== 'later';

/** Its reader wants to know what became of the payment that it was to stop. */
function whenCancelFailed(tx: StoryTx, target: StoryTx): Words {
  const noun = nounFor(target);
  const isOriginal = turnOf(target, tx) === 'earlier';
  const who = isOriginal ? `The original ${noun}` : `Another ${noun} with its nonce`;
  if (!target.inclusion) {
    const title = tx.dropReason === 'DISCARDED' ? 'The cancel was dropped' : 'The cancel has not worked';
    return { tone: 'queued', title, text: `${who} is still waiting, and can be mined.` };
  }
  const result = whenMined(target, noun, who);
  const title = isOriginal ? 'The cancel came too late' : 'The cancel did not work';
  return result.tone === 'good'
    ? { tone: 'bad', title: `${title}: the ${noun} went through`, text: result.text }
    : { tone: 'queued', title, text: result.text };
}

/** The two do the same, so the outcome of either is that of the payment. */
function whenCopied(tx: StoryTx, copy: StoryTx, noun: string): Words {
  const turn = turnOf(copy, tx);
  const name = nameOf(copy, tx);
  if (copy.inclusion) {
    if (turn === 'later') return whenMined(copy, noun, `This transaction was replaced by ${name}, which`);
    const lead = turn === 'earlier' ? 'This speed-up was not needed.' : 'This transaction was not mined.';
    return whenMined(copy, noun, `${lead} ${capital(name)}`);
  }
  if (tx.dropReason === 'DISCARDED' && tx.replacedBy === null) {
    return whenWaiting(copy, noun, `This transaction was dropped, but ${name} is waiting with the same nonce.`);
  }
  if (turn !== 'later') return whenWaiting(copy, noun, `${capital(name)} is first in line for the same nonce.`);
  return whenWaiting(copy, noun, `This transaction was replaced by ${name}, which has not been mined yet.`);
}

function whenReplaced(tx: StoryTx, successor: StoryTx, noun: string): Words {
  const kind = replacementKind(tx, successor);
  if (kind === 'SPEEDUP') return whenCopied(tx, successor, noun);
  if (isFailedCancel(tx, successor)) return whenCancelFailed(tx, successor);
  if (turnOf(successor, tx) === 'earlier') {
    const lead = 'It was sent to replace a transaction that does something else. That one';
    return successor.inclusion
      ? {
          tone: 'replaced',
          title: `The ${noun} came too late`,
          text: `${lead} was mined, so this one was not carried out.`,
        }
      : {
          tone: 'replaced',
          title: `The ${noun} has not been mined`,
          text: `${lead} is still waiting, and can be mined.`,
        };
  }
  const rival = kind === 'CANCEL' ? 'A cancel' : 'A different transaction';
  const verb = kind === 'CANCEL' ? 'cancelled' : 'replaced';
  if (successor.inclusion) {
    const text = `${rival} was mined with its nonce, so this one was not carried out.`;
    return { tone: 'replaced', title: `The ${noun} was ${verb}`, text };
  }
  const text = `${rival} with the same nonce is waiting. Until one of them is mined, either still can be.`;
  return { tone: 'replaced', title: `The ${noun} is being ${verb}`, text };
}

function whenUndecided({ tx, isLost, replacedBy, events }: Story, noun: string): Words {
  if (isLost) {
    const cause =
      events?.at(-1)?.kind === 'EVICTED' ? "This node's pool was full and let it go." : 'This node lost sight of it.';
    return { tone: 'neutral', title: 'Its fate is unknown', text: `${cause} It may still be waiting, or be mined.` };
  }
  // When its replacement has gone too, what became of that one is what became of both.
  const rivalsEnd = tx.dropReason === 'DISCARDED' ? replacedBy?.dropReason : null;
  if (rivalsEnd === 'DISCARDED') {
    const text = `Every Ethereum node let go of both this transaction and the one that outbid it. Anyone who kept either can still have it mined until their nonce is used.`;
    return { tone: 'bad', title: `The ${noun} was dropped`, text };
  }
  if (tx.replacedBy !== null && !rivalsEnd && tx.dropReason !== 'NONCE_USED' && tx.dropReason !== 'SOURCE_LOST') {
    const text = 'This node cannot find the replacement just now, so it cannot say whether that does the same.';
    return { tone: 'replaced', title: 'It was replaced', text };
  }
  switch (rivalsEnd ?? tx.dropReason) {
    case null: {
      const wasMined = events?.some(({ kind }) => kind === 'REORGED');
      return whenWaiting(tx, noun, wasMined ? 'A reorg removed the block that had it.' : 'It has not been mined yet.');
    }
    case 'DISCARDED': {
      const text = `${DROP_REASONS.DISCARDED.long} Anyone who kept it can still have it mined until its nonce is used.`;
      return { tone: 'bad', title: `The ${noun} was dropped`, text };
    }
    case 'SOURCE_LOST':
      return { tone: 'neutral', title: 'Its fate is unknown', text: DROP_REASONS.SOURCE_LOST.long };
    default: {
      const text = 'This node did not see what was mined in its place, so it cannot say whether that did the same.';
      return { tone: 'replaced', title: 'Another transaction used its nonce', text };
    }
  }
}

function progressOf(payer: StoryTx, decider: StoryTx): Verdict['progress'] {
  if (payer.transfers?.some(({ executed }) => executed)) return 'made';
  if (payer !== decider) return isWaiting(decider) ? 'asked' : 'void';
  return payer.inclusion?.success === false ? 'void' : 'asked';
}

export function verdictOf(story: Story): Verdict {
  const { tx, successor, events } = story;
  const noun = nounFor(tx, tx.replaces !== null || successor !== null);
  let words: Words;
  if (successor) words = whenReplaced(tx, successor, noun);
  else words = tx.inclusion ? whenMined(tx, noun, 'It') : whenUndecided(story, noun);

  const decider = successor ?? tx;
  const payer = replacementKind(tx, decider) === 'SPEEDUP' || isFailedCancel(tx, decider) ? decider : tx;
  // One that reverted has no transfers. Those from its time in the pool are fuller than what its input gives.
  const waited = tx.inclusion ? events?.find((event) => event.tx.inclusion === null)?.tx : tx;
  const meant = waited?.transfers?.length ? waited.transfers : askedTransfers(payer);
  const transfers = payer.inclusion?.success === false ? meant : (payer.transfers ?? []);
  return { ...words, decider, transfers, progress: progressOf(payer, decider) };
}
