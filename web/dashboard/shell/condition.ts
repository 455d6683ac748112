import { isUnauthenticated } from '../api.js';
import type { Snapshot, Summary } from '../overview/queries.js';
import type { Polled } from '../use-poll.js';

/** How far the page can be trusted, and the tone that says so. */
export const TONES = {
  connecting: 'neutral',
  locked: 'neutral',
  disconnected: 'bad',
  syncing: 'queued',
  unhealthy: 'bad',
  reconnecting: 'queued',
  live: 'good',
};

export type Condition = keyof typeof TONES;

/** The API has no code for a problem that will pass by itself, so these are known by their first words. */
const CATCHING_UP = /^(Loading the pool|Catching up with|The Ethereum node is syncing)/;

const isSyncing = ({ block, problems }: Summary) => block === null || problems.some((one) => CATCHING_UP.test(one));

export function conditionOf({ data, error }: Polled<Snapshot>, streaming: boolean | null): Condition {
  if (error) return isUnauthenticated(error) ? 'locked' : 'disconnected';
  if (!data) return 'connecting';
  if (!data.summary.healthy) return isSyncing(data.summary) ? 'syncing' : 'unhealthy';
  if (streaming === null) return 'connecting';
  return streaming ? 'live' : 'reconnecting';
}
