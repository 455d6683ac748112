import { passes } from '../../../src/events/index.js';
import { slotOf, TXS } from '../chain.js';
import { hasLapsed, isUnread, missedDeposits } from './deposits.js';

// Holds what subscribers were told against the world. It reads nothing of a node but what `tx(hash)` would answer.

const BY_HASH = new Map(TXS.map((tx) => [tx.hash, tx]));
const RIVALS = new Map(TXS.map((tx) => [tx, TXS.filter((other) => other !== tx && slotOf(other) === slotOf(tx))]));
const rivalsOf = (tx) => RIVALS.get(tx);
const ALL_KINDS = ['QUEUED', 'PENDING', 'REPLACED', 'CONFIRMED', 'FINALIZED', 'REORGED', 'DROPPED', 'EVICTED'];

const verdictOf = ({ kind, tx }) => [kind, tx.pool, tx.inclusion?.blockHash, tx.dropReason, tx.replacedBy].join();

function storiesOf({ told }) {
  const stories = new Map();
  for (const event of told) stories.set(event.tx.hash, [...(stories.get(event.tx.hash) ?? []), event]);
  return stories;
}

/** What must hold of any session, whether or not it ended with an error. Each fault is `[hash, what]`. */
export function* faultsInTelling(subscriber, session, chain) {
  const meanings = new Map();
  for (const { id, kind, tx } of session.received) {
    const meaning = [kind, tx.inclusion?.blockHash, tx.dropReason].join();
    if ((meanings.get(id) ?? meaning) !== meaning) yield [tx.hash, `rule 14: the id ${id} has two meanings`];
    meanings.set(id, meaning);
  }
  const hasReorgs = (subscriber.kinds ?? ALL_KINDS).includes('REORGED');
  for (const [hash, story] of storiesOf(session)) {
    if (!mayPass(subscriber.filter, BY_HASH.get(hash))) yield [hash, 'it does not pass the filter'];
    for (const [index, event] of story.entries()) {
      const { kind, tx } = event;
      const before = story[index - 1];
      const block = tx.inclusion && chain.all.get(tx.inclusion.blockHash)?.block;
      if (tx.inclusion && !block?.txs.some((mined) => mined.tx.hash === hash)) yield [hash, `${kind} in a wrong block`];
      if (kind === 'FINALIZED' && !chain.blocks.includes(block)) yield [hash, 'rule 13: a lost block was final'];
      if (before === undefined) continue;
      // What was told without its receipt comes again with it.
      if (before.kind === 'FINALIZED' && !isUnread(before)) yield [hash, `rule 13: ${kind} came after FINALIZED`];
      const isSameBlock = before.tx.inclusion?.blockHash === tx.inclusion?.blockHash;
      const isOwed = hasReorgs && !hasLapsed(subscriber, story.slice(0, index), event.connection);
      if (isOwed && before.kind === 'CONFIRMED' && !isSameBlock) {
        yield [hash, `rule 11: ${kind} came after CONFIRMED, with no REORGED of that block`];
      }
      // A node may repeat its own judgement when in doubt, and what a block says only if that block has been lost.
      const isOfBlock = tx.inclusion !== null && !chain.everLost.has(tx.inclusion.blockHash);
      const mayRepeat =
        isUnread(before) || isUnread(event) || subscriber.kinds !== null || (subscriber.type === 'plain' && !isOfBlock);
      if (!mayRepeat && verdictOf(before) === verdictOf(event)) yield [hash, `rule 12: ${kind} was doubled`];
    }
  }
}

/** What must hold once all is quiet, of a session that has had no error. */
export function* faultsAtRest(subscriber, { chain, nodes, firstHeldAt }) {
  const { session, filter, node } = subscriber;
  const kinds = subscriber.kinds ?? ALL_KINDS;
  const stories = storiesOf(session);
  const isHeld = ({ hash }) => nodes.some((other) => other.isServing && other.held.has(hash));
  const inclusions = new Map(chain.blocks.flatMap(({ txs }) => txs.map(({ tx, inclusion }) => [tx.hash, inclusion])));
  const isLasting = filter.minTip === undefined && filter.minSources === undefined && filter.party === undefined;
  if (filter.party !== undefined) yield* missedDeposits(subscriber, chain);

  for (const tx of TXS.filter((tx) => mayPass(filter, tx))) {
    const { hash } = tx;
    const story = stories.get(hash) ?? [];
    if (hasLapsed(subscriber, story, subscriber.connections)) continue;
    const last = story.at(-1);
    const mined = inclusions.get(hash);
    const winner = rivalsOf(tx).find((rival) => inclusions.has(rival.hash));
    const state = node.pool.view.get(hash);
    const fault = (what) => [hash, `${what}, but the last event is ${last?.id ?? 'missing'}`];
    const expects = (kind) => last !== undefined && kinds.includes(kind);

    if (mined !== undefined) {
      const kind = mined.blockNumber <= chain.finalized ? 'FINALIZED' : 'CONFIRMED';
      const isNews = isLasting && chain.all.get(mined.blockHash).madeAt > session.startedAt;
      const isHere = (event) => event?.tx.inclusion?.blockHash === mined.blockHash;
      if (
        isNews &&
        kinds.includes('CONFIRMED') &&
        !story.some((event) => event.kind === 'CONFIRMED' && isHere(event))
      ) {
        yield fault('rule 15: it was mined and never CONFIRMED');
      }
      if (expects(kind) && !(last.kind === kind && isHere(last))) yield fault(`rule 11: it is ${kind}`);
    } else if (winner !== undefined) {
      const isTold =
        last?.kind === 'DROPPED' && last.tx.dropReason === 'REPLACED' && last.tx.replacedBy === winner.hash;
      // A node that has skipped the rival's block can say no more than this.
      const isAsKnown = last?.tx.dropReason === 'NONCE_USED' && nodes.some(({ hasSkipped }) => hasSkipped);
      if (expects('DROPPED') && !isTold && !isAsKnown) yield fault('rule 11: its rival was mined');
    } else if (['CONFIRMED', 'FINALIZED'].includes(last?.kind) || last?.tx.dropReason === 'REPLACED') {
      if (last.kind !== 'DROPPED' || subscriber.kinds === null) yield fault('rule 11: nothing in its slot is mined');
    } else if (!isHeld(tx) && !rivalsOf(tx).some(isHeld)) {
      if (expects('DROPPED') && last.kind !== 'DROPPED') yield fault('rule 11: nobody holds it');
    } else if (isHeld(tx) && subscriber.kinds === null) {
      const isNews =
        isLasting && firstHeldAt.get(hash) > session.startedAt && !chain.everMined.has(hash) && state !== undefined;
      if (last?.kind === 'DROPPED' || (last === undefined && isNews)) yield fault('rule 11: it is held');
    }
    // The subscriber has had the winner's name from a node that did not skip its block, and is not told less after that.
    const knowsMore = node.hasSkipped && state?.dropReason === 'NONCE_USED' && last?.tx.dropReason === 'REPLACED';
    if (subscriber.kinds === null && last !== undefined && !agrees(last, state) && !knowsMore) {
      yield fault(`rule 12: tx() says ${state && [state.status, state.dropReason, state.replacedBy?.hash]}`);
    }
  }
}

function agrees({ kind, tx }, state) {
  if (kind === 'EVICTED') return state === undefined;
  if (kind === 'REORGED') return false;
  // Memory has let go of it, or never had it. The world has judged it already.
  if (state === undefined) return tx.pool === 'confirmed' || tx.pool === 'dropped';
  const hasSameRival = tx.pool === 'dropped' || tx.replacedBy === (state.replacedBy?.hash ?? null);
  return tx.pool === state.status && tx.dropReason === state.dropReason && hasSameRival;
}

function mayPass(filter, tx) {
  return passes({ ...filter, minSources: undefined, party: undefined }, { tx, sightings: [] }, 0n);
}
