import { expect, test } from 'vitest';
import { simulateStream } from './simulate.js';

const { DEPOSIT_SEED, DEPOSIT_SEEDS = 30 } = process.env;
const seeds = DEPOSIT_SEED ? [Number(DEPOSIT_SEED)] : Array.from({ length: Number(DEPOSIT_SEEDS) }, (_, seed) => seed);

test('no late receipt, fork, restart or change of node hides a deposit or its outcome', {
  timeout: 3_600_000,
}, async () => {
  const failures = [];
  let events = 0;
  for (const seed of seeds) {
    await simulateStream(seed, { hasDeposits: true }).then(
      (run) => (events += run.events),
      (error) => failures.push(DEPOSIT_SEED ? error.message : error.message.split('\n')[0]),
    );
  }
  expect(failures.join('\n')).toBe('');
  expect(events).toBeGreaterThan(0);
});
