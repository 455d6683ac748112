import { isUnauthenticated } from '../api.js';
import type { Snapshot } from '../overview/queries.js';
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

export function conditionOf({ data, error }: Polled<Snapshot>, streaming: boolean | null): Condition {
  if (error) return isUnauthenticated(error) ? 'locked' : 'disconnected';
  if (!data) return 'connecting';
  if (!data.summary.healthy) return data.summary.syncing ? 'syncing' : 'unhealthy';
  if (streaming === null) return 'connecting';
  return streaming ? 'live' : 'reconnecting';
}
