import { expect, test, vi } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { GWEI } from '../support/txs.js';
import { setUp, tipping } from './rig.js';

const several = (count, gwei, fields?) => Array.from({ length: count }, () => tipping(gwei, fields));

/** A chain with room, on which the lowest level is 2 gwei. */
function steadyChain() {
  const rig = setUp({ gasLimit: 10 ** 10 });
  for (let block = 0; block < 50; block++) rig.mine([tipping(2)], { after: 0 });
  return {
    ...rig,
    rate: () => rig.levels('inclusionRate')[0],
    /** Each of `count` blocks mines four that tipped the advice, and what `also` returns. It may pass up to 12 s. */
    play(count, also = () => {}) {
      for (let block = 0; block < count; block++) {
        const [txs, began] = [several(4, 2), rig.now()];
        rig.hold(txs);
        const more = also(block) ?? [];
        rig.mine([...txs, ...more], { after: began + 12_000 - rig.now() });
      }
    },
  };
}

test('is null until there are 20 transactions, and then the share that was mined', () => {
  const { play, hold, rate } = steadyChain();
  play(4);
  expect(rate()).toBeNull();
  play(1, () => hold(several(5, 2)));
  expect(rate()).toBe(20 / 25);
});

test('needs five blocks, and a flood in one counts as 20 transactions', () => {
  const { play, hold, rate } = steadyChain();
  play(1, () => hold(several(900, 2)));
  play(3);
  expect(rate()).toBeNull();
  play(2);
  expect(rate()).toBe(20 / 40);
});

test('counts each transaction for the levels that its tip was near when it came', () => {
  const { play, hold, levels } = steadyChain();
  expect(levels('maxPriorityFeePerGas').at(-1)).toBe(4n * GWEI);
  play(5, () => hold([...several(4, 4.2), ...several(4, 1.5), ...several(4, 3), ...several(4, 9)]));
  expect(levels('inclusionRate')).toEqual([1, 1, 1, 1, 0]);
});

test('a stuck transaction is one miss, even if it is dropped and comes back', () => {
  const { pool, play, hold, rate, now } = steadyChain();
  const stuck = tipping(2);
  play(6, (block) => {
    if (block === 2) {
      pool.withdraw(LOCAL, [stuck.hash], 0, now());
      const answers = pool.takeDropChecks(1, now()).map((hash) => ({ hash, found: 'nowhere' }));
      pool.answerDropChecks(answers, now());
      expect(pool.view.get(stuck.hash).status).toBe('dropped');
    } else {
      hold([stuck]);
    }
  });
  expect(rate()).toBe(24 / 25);
});

test.each([
  [
    'came in the second half of the wait',
    ({ pass, hold }) => {
      pass(7_000);
      hold([tipping(2)]);
    },
  ],
  [
    "waits behind its sender's cheap one",
    ({ hold }) => {
      const cheap = tipping(0.1);
      hold([cheap, tipping(2, { from: cheap.from, nonce: 1 })]);
    },
  ],
  [
    'has a blocker',
    ({ hold }) => {
      const unpaid = tipping(2, { maxFeePerGas: 1n });
      hold([unpaid, tipping(2, { from: unpaid.from, nonce: 1 })]);
    },
  ],
  ['is queued', ({ hold }) => hold([tipping(2, { nonce: 5 })], 'queued')],
  ['has a cap that leaves less than the tip', ({ hold }) => hold([tipping(2, { maxFeePerGas: 2n * GWEI })])],
  [
    'is outbid by its sender',
    ({ hold }) => {
      const first = tipping(2);
      hold([first]);
      hold([tipping(9, { from: first.from })]);
    },
  ],
  [
    'loses its nonce to an unseen one',
    ({ hold }) => {
      const first = tipping(2);
      hold([first]);
      return [tipping(9, { from: first.from })];
    },
  ],
])('a transaction that %s is no miss', (_, send) => {
  const chain = steadyChain();
  chain.play(5, () => send(chain));
  expect(chain.rate()).toBe(1);
});

test('private and late transactions that are mined are no hits', () => {
  const { play, pass, hold, rate } = steadyChain();
  play(5, () => {
    hold(several(4, 2));
    pass(7_000);
    const late = several(3, 2);
    hold(late);
    return [...late, ...several(3, 2)];
  });
  expect(rate()).toBe(0.5);
});

test('an empty block is a miss for all that waited', () => {
  const { play, hold, mine, rate } = steadyChain();
  play(5);
  hold(several(5, 2));
  mine([]);
  expect(rate()).toBe(20 / 25);
});

test.each([
  ['to catch up', 20],
  ['after an outage', 600_000],
])('a block that is read %s tries nothing', (_, after) => {
  const { play, hold, mine, rate } = steadyChain();
  play(5);
  hold(several(5, 2));
  mine([tipping(2)], { after });
  play(1);
  expect(rate()).toBe(1);
});

test("a reorg takes back its blocks' trials, and does not try again what it returns", () => {
  const { pool, play, hold, mine, rate } = steadyChain();
  play(5);
  const parent = pool.view.head;
  play(1, () => hold(several(6, 2)));
  expect(rate()).toBe(24 / 30);
  mine([], { parent, fork: 'b' });
  mine([]);
  expect(rate()).toBe(1);
});

test('looks at a bounded number of transactions in a pool of 100,000', () => {
  const { pool, projector, hold, mine, fees } = steadyChain();
  projector.stop();
  const [walk, get] = ['walk', 'get'].map((method) => vi.spyOn(pool.view, method));
  for (let slice = 0; slice < 20; slice++) hold(several(5_000, 2));
  mine([]);
  expect(pool.view.size('pending')).toBe(100_000);
  expect([walk.mock.calls.length, get.mock.calls.length]).toEqual([0, 2 * 5_000]);
  expect(fees.record.inclusions).toMatchObject([{ tried: [20, 20, 20, 20, 0], mined: [0, 0, 0, 0, 0] }]);
});
