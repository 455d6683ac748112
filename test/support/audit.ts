import { toQuantity } from 'ethers';
import { labelOf } from './subscribers.js';

// Holds what a subscriber was told against the Ethereum nodes alone. Nothing here asks the product.

const WAITING = ['QUEUED', 'PENDING', 'REPLACED'];
const LET_GO = ['DROPPED:DISCARDED', 'DROPPED:SOURCE_LOST'];

export const slotOf = ({ from, nonce }) => `${from} ${Number(nonce)}`;

/**
 * What became of each of `sent`, by the receipts of the first of `ethereums` and the pools of all. Every mined one is
 * taken to be final. `ends` has the labels that its last event may rightly have.
 */
export async function readFates(ethereums, sent) {
  const [{ rpc }] = ethereums;
  const receipts = new Map();
  for (let number = Number(await rpc('eth_blockNumber')); number > 0; number--) {
    for (const receipt of await rpc('eth_getBlockReceipts', toQuantity(number))) {
      receipts.set(receipt.transactionHash, receipt);
    }
  }
  const winners = new Map(sent.filter(({ hash }) => receipts.has(hash)).map((tx) => [slotOf(tx), tx.hash]));
  const contents = await Promise.all(ethereums.map((ethereum) => ethereum.rpc('txpool_content')));
  const listed = (pool) => contents.flatMap((content) => Object.values(content[pool]).flatMap(Object.values));
  const pooled = [...listed('pending'), ...listed('queued')];
  const held = new Set(pooled.map(({ hash }) => hash));
  const heldSlots = new Set(pooled.map(slotOf));
  const readySlots = new Set([...winners.keys(), ...listed('pending').map(slotOf)]);
  const isReady = ({ from, nonce }) =>
    nonce < 0 ||
    readySlots.has(slotOf({ from, nonce })) ||
    (heldSlots.has(slotOf({ from, nonce })) && isReady({ from, nonce: nonce - 1 }));

  return sent.map((tx) => {
    const [receipt, winner] = [receipts.get(tx.hash), winners.get(slotOf(tx))];
    if (receipt) return { tx, is: 'mined', ends: ['FINALIZED'], receipt };
    if (winner) return { tx, is: 'replaced', ends: ['DROPPED:REPLACED'], winner };
    if (!heldSlots.has(slotOf(tx))) return { tx, is: 'gone', ends: LET_GO };
    const hasRival = sent.some((other) => other !== tx && slotOf(other) === slotOf(tx));
    const ends = [isReady(tx) ? 'PENDING' : 'QUEUED', ...(hasRival ? ['REPLACED'] : [])];
    return held.has(tx.hash) ? { tx, is: 'pooled', ends } : { tx, is: 'outbid', ends: [...ends, ...LET_GO] };
  });
}

const blockOf = (event) => event.tx.inclusion?.blockHash;
const isBlockVerdict = (event) => ['CONFIRMED', 'FINALIZED', 'DROPPED:REPLACED'].includes(labelOf(event));
/** A drop names its rival's block only in its id, and comes again if the rival is mined again in another. */
const rivalBlockOf = (event) => (labelOf(event) === 'DROPPED:REPLACED' ? event.id.split(':')[3] : undefined);
const endsBlock = ({ kind }) => kind === 'FINALIZED' || kind === 'REORGED';
const repeats = (last, event) =>
  last !== undefined &&
  labelOf(last) === labelOf(event) &&
  blockOf(last) === blockOf(event) &&
  rivalBlockOf(last) === rivalBlockOf(event) &&
  last.tx.replacedBy === event.tx.replacedBy;

/** Whether `event` can come straight after `last`. */
function follows(last, event) {
  if (last?.kind === 'FINALIZED') return false;
  if (last?.kind !== 'CONFIRMED') return !endsBlock(event);
  return endsBlock(event) && blockOf(event) === blockOf(last);
}

function faultOf({ is, ends, receipt, winner }, events, isOwed, mayJoinLate) {
  const last = events.at(-1);
  if (last === undefined) return isOwed && (is === 'mined' || is === 'pooled') ? 'missing' : null;
  if (events.some((event, i) => isBlockVerdict(event) && repeats(events[i - 1], event))) return 'doubled';
  if (!events.every((event, i) => (i === 0 && mayJoinLate) || follows(events[i - 1], event))) return 'wrong';
  if (!ends.includes(labelOf(last))) {
    const isUnfinished = WAITING.includes(last.kind) || (is === 'mined' && blockOf(last) === receipt.blockHash);
    return isUnfinished && is !== 'pooled' ? 'missing' : 'wrong';
  }
  if (is === 'replaced' && last.tx.replacedBy !== winner) return 'wrong';
  if (is !== 'mined') return null;
  const { blockHash, success } = last.tx.inclusion;
  return blockHash === receipt.blockHash && success === (receipt.status === '0x1') ? null : 'wrong';
}

/**
 * A subscriber's faults, by kind, each with what was told and what is true. `owes` picks the transactions that it must
 * have been told of, and `allows` those that it may have been. `restated` counts entries and drops that came again
 * under a new id, which a change of node may cause and which is no fault. `joinedLate` counts stories that begin at
 * FINALIZED or REORGED, which are faults unless `mayJoinLate`.
 */
export function audit(subscriber, fates, { owes = (_) => true, allows = owes, mayJoinLate = false } = {}) {
  const faults = { wrong: [], missing: [], doubled: [] };
  let [restated, joinedLate] = [0, 0];
  for (const fate of fates) {
    const { tx, is, receipt, winner } = fate;
    const events = subscriber.byHash.get(tx.hash) ?? [];
    restated += events.filter((event, i) => !isBlockVerdict(event) && repeats(events[i - 1], event)).length;
    if (events.length > 0 && endsBlock(events[0])) joinedLate++;
    const fault = events.length > 0 && !allows(tx) ? 'wrong' : faultOf(fate, events, owes(tx), mayJoinLate);
    if (fault === null) continue;
    const told = events.map((event) => `${labelOf(event)} (id ${event.id.slice(-32)}, cursor ${event.cursor})`);
    faults[fault].push({ hash: tx.hash, is: [is, receipt?.blockHash, winner].filter(Boolean).join(' '), told });
  }
  return { faults, restated, joinedLate };
}

export const NO_FAULTS = { wrong: [], missing: [], doubled: [] };
