import { count, duration, parseDuration, timeOfDay } from '../../format.js';
import { DROP_REASONS } from '../../wording.js';
import { isSpent, type PastEvent, type Story, type StoryTx } from '../story.js';
import type { Entry } from './entry.js';
import { isLate } from './lateness.js';
import { rivalEntry } from './rival-entries.js';

type Pool = 'pending' | 'queued';

/** A reorg puts a transaction back for an instant, even when the new block has it or its rival. */
const INSTANT_MS = 100;

const stay = (pool: Pool, ms: number): Entry => ({
  title: `${pool === 'pending' ? 'Pending' : 'Queued'} for ${duration(ms)}`,
  tone: pool,
});

const lengthOf = (pool: Pool, tx: Pick<StoryTx, 'pendingFor' | 'queuedFor'>) =>
  parseDuration(pool === 'pending' ? tx.pendingFor : tx.queuedFor);

const poolOf = ({ kind }: PastEvent) => (kind === 'PENDING' ? 'pending' : kind === 'QUEUED' ? 'queued' : null);

/** Without events there are only the latest stays. Those of an outbid one run on past its replacement, so say nothing. */
function latestStays(tx: StoryTx): Entry[] {
  if (tx.replacedBy !== null) return [];
  // A pending transaction goes back to queued when an earlier nonce is dropped.
  const pools: Pool[] = tx.pool === 'queued' ? ['pending', 'queued'] : ['queued', 'pending'];
  return pools.flatMap((pool) => (lengthOf(pool, tx) > 0 || tx.pool === pool ? stay(pool, lengthOf(pool, tx)) : []));
}

function waitEndedBy({ tx, successor }: Story, event: PastEvent, pool: Pool, since: number): number {
  // The API counts an outbid transaction as waiting still.
  const ms = event.kind === 'REPLACED' ? Date.parse(event.at) - since : lengthOf(pool, event.tx);
  const minedAt = (event.tx.inclusion ?? tx.inclusion ?? successor?.inclusion)?.time;
  return minedAt && isLate(event.at, minedAt) ? Math.min(ms, Date.parse(minedAt) - since) : ms;
}

function setback(story: Story, event: PastEvent, isUndone: boolean, isLast: boolean): Entry | null {
  const { kind, at, replacement, tx } = event;
  if (kind === 'REPLACED' && replacement) return rivalEntry(story, replacement.hash, event);
  if (kind === 'EVICTED') return { title: "Let go by this node's full pool", tone: 'queued', at };
  if (kind === 'REORGED') {
    const block = tx.inclusion ? `block ${count(tx.inclusion.blockNumber)}` : 'a block';
    const text = `This node saw the reorg at ${timeOfDay(at)}.`;
    return { title: `Mined in ${block}, which a reorg removed`, tone: 'queued', at: tx.inclusion?.time, text };
  }
  if (kind !== 'DROPPED' || !tx.dropReason) return null;
  const text = DROP_REASONS[tx.dropReason].long;
  if (isUndone) return { title: 'Dropped for a time', tone: 'queued', at, text };
  // The timeline's end tells of a spent nonce, and of a drop that nothing has followed.
  return isSpent(tx.dropReason) || (isLast && !story.successor)
    ? null
    : { title: 'Dropped', tone: 'dropped', at, text };
}

/** Its waits and what ended each of them, in the order of time. */
export function pastEntries(story: Story): Entry[] {
  const events = story.events ?? [];
  const entries: Entry[] = [];
  const lastReturn = events.findLastIndex((event) => poolOf(event) !== null || event.kind === 'CONFIRMED');
  let open: { pool: Pool; since: number; isAfterReorg: boolean } | null = null;

  for (const [index, event] of events.entries()) {
    const pool = poolOf(event);
    if (open && open.pool !== pool) {
      const ms = waitEndedBy(story, event, open.pool, open.since);
      if (ms > (open.isAfterReorg ? INSTANT_MS : 0)) entries.push(stay(open.pool, ms));
      open = null;
    }
    if (pool) open ??= { pool, since: Date.parse(event.at), isAfterReorg: events[index - 1]?.kind === 'REORGED' };
    const entry = setback(story, event, index < lastReturn, index === events.length - 1);
    if (entry) entries.push(entry);
  }
  if (open) entries.push(stay(open.pool, lengthOf(open.pool, story.tx)));
  if (events.some((event) => poolOf(event) !== null) || entries.length > 0) return entries;
  return latestStays(story.tx);
}
