import { pino } from 'pino';

export const TOPICS = { pendingEntry: 'p+', pendingExit: 'p-', queuedEntry: 'q+', queuedExit: 'q-' };

export const stateOf = (tx, fields = {}) => ({
  tx,
  status: 'pending',
  queuedAt: null,
  queuedUntil: null,
  pendingAt: 1000,
  pendingUntil: null,
  settledAt: null,
  sightings: [{ source: 'local', at: 1000, listed: 'pending' }],
  inclusion: null,
  ...fields,
});

export const entering = (tx) => ({ kind: 'PENDING', previous: null, state: stateOf(tx) });

export function recordedLog() {
  const lines = [];
  return { lines, log: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) };
}
