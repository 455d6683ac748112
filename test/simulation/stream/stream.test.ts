import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Branches } from '../../../src/events/branch.js';
import { Carried } from '../../../src/mesh/carried.js';
import { ClusterVerdicts } from '../../../src/pool/cluster-verdicts.js';
import { Memory } from '../../../src/pool/memory.js';
import { simulateStream } from './simulate.js';

// STREAM_SEEDS=5000 runs more, from STREAM_FIRST_SEED on, and STREAM_SEED=17 replays one.
const { STREAM_SEEDS = '100', STREAM_FIRST_SEED = '0', STREAM_SEED } = process.env;
const GROUP = 25;

const count = Number(STREAM_SEEDS);
const seeds = STREAM_SEED ? [Number(STREAM_SEED)] : Array.from({ length: count }, (_, n) => +STREAM_FIRST_SEED + n);
const groups = Array.from({ length: Math.ceil(seeds.length / GROUP) }, (_, index) => {
  const group = seeds.slice(index * GROUP, (index + 1) * GROUP);
  return [group[0], group.at(-1), group];
});

test.each(groups)(
  'in seeds %i to %i, each subscriber is left with the truth or an error',
  async (_first, _last, group) => {
    let [moves, errors] = [0, 0];
    for (const seed of group) {
      const result = await simulateStream(seed);
      moves += result.moves;
      errors += result.errors.length;
    }
    // Refusing every cursor would keep the rules too.
    if (group.length === GROUP) expect(moves).toBeGreaterThan(3 * errors);
  },
);

test.skipIf(STREAM_SEED).each([
  ['a reorg brings blocks from below a gap', 2970],
  ['a subscriber has been on two lost branches', 1889],
  ['a subscriber leaves a node that was restarted on a sick Ethereum node', 3353],
])('the rules hold when %s', async (_, seed) => {
  await expect(simulateStream(seed)).resolves.toBeDefined();
});

// As in a long backlog, which the simulated traffic never makes.
test.skipIf(STREAM_SEED)('the rules hold when gossip leaves every body out', async () => {
  const offer = vi.spyOn(Carried.prototype, 'offer').mockReturnValue(false);
  onTestFinished(() => offer.mockRestore());
  for (let seed = 0; seed < GROUP; seed++) await simulateStream(seed);
  expect(offer).toHaveBeenCalled();
});

// The simulated meshes and transactions are too small to take turns by themselves.
test.skipIf(STREAM_SEED)("the rules hold when gossip waits for a peer's copy of every body", async () => {
  const { consider } = Carried.prototype;
  const turns = vi.spyOn(Carried.prototype, 'isOurTurn').mockReturnValue(false);
  vi.spyOn(Carried.prototype, 'consider').mockImplementation(function (hash, _, now) {
    this.paidAt = Infinity;
    consider.call(this, hash, Infinity, now);
  });
  onTestFinished(() => vi.restoreAllMocks());
  for (let seed = 0; seed < GROUP; seed++) await simulateStream(seed);
  expect(turns).toHaveBeenCalled();
});

describe.skipIf(STREAM_SEED)('the simulation itself', () => {
  afterEach(() => vi.restoreAllMocks());

  async function simulateUntilFailure() {
    for (let seed = 0; seed < 200; seed++) await simulateStream(seed);
  }

  test('repeats a seed exactly', async () => {
    expect(await simulateStream(7)).toEqual(await simulateStream(7));
  });

  test.each([
    ['forgets its open transactions at a restart', () => vi.spyOn(Memory.prototype, 'restore').mockReturnValue()],
    ['recalls nothing from its peers', () => vi.spyOn(ClusterVerdicts.prototype, 'recall').mockReturnValue()],
    ["does not heed its peers' notes", () => vi.spyOn(ClusterVerdicts.prototype, 'hear').mockReturnValue([])],
    ['restates nothing', () => vi.spyOn(ClusterVerdicts.prototype, 'restate').mockReturnValue([])],
    [
      "takes any cursor's block for its own",
      () => vi.spyOn(Branches.prototype, 'of').mockImplementation(async ({ block }) => ({ shared: block, lost: [] })),
    ],
  ])('fails, naming the seed and the rule, when a node %s', async (_, breakIt) => {
    breakIt();
    await expect(simulateUntilFailure()).rejects.toThrow(/STREAM_SEED=\d+.* rule 1[1-5]:/);
  });
});
