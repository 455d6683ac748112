import { afterEach, describe, expect, test, vi } from 'vitest';
import { Inbox } from '../../src/mesh/inbox.js';
import { Pull } from '../../src/mesh/pull.js';
import { simulate, sizeFor } from './simulate.js';

// SIMULATION_SEEDS=5000 runs more, and SIMULATION_SEED=17 replays one.
const { SIMULATION_SEEDS = '200', SIMULATION_SEED } = process.env;
const GROUP = 25;

const seeds = SIMULATION_SEED ? [Number(SIMULATION_SEED)] : [...Array(Number(SIMULATION_SEEDS)).keys()];
const groups = Array.from({ length: Math.ceil(seeds.length / GROUP) }, (_, index) => {
  const group = seeds.slice(index * GROUP, (index + 1) * GROUP);
  return [group[0], group.at(-1), group];
});

test.each(groups)('seeds %i to %i end in the expected view, with no false report', async (_first, _last, group) => {
  for (const seed of group) await simulate(seed);
});

describe.skipIf(SIMULATION_SEED)('the simulation itself', () => {
  afterEach(() => vi.restoreAllMocks());

  async function simulateSmallClusters() {
    for (let seed = 0; seed < 200; seed++) if (sizeFor(seed) < 10) await simulate(seed);
  }

  test('repeats a seed exactly', async () => {
    expect(await simulate(7)).toEqual(await simulate(7));
  });

  test('fails, naming the seed, when a lost batch is not repaired', async () => {
    const { skipLost } = Inbox.prototype;
    vi.spyOn(Inbox.prototype, 'skipLost').mockImplementation(function (now) {
      skipLost.call(this, now);
      return false;
    });
    await expect(simulateSmallClusters()).rejects.toThrow(/SIMULATION_SEED=\d+.* holding /);
  });

  test('fails when a pull keeps what the peer no longer holds', async () => {
    vi.spyOn(Pull.prototype, 'takeGone').mockReturnValue([]);
    await expect(simulateSmallClusters()).rejects.toThrow(/holding .*, not undefined/);
  });

  test('fails when an old page may overrule a newer batch', async () => {
    vi.spyOn(Pull.prototype, 'overhear').mockReturnValue(undefined);
    await expect(simulateSmallClusters()).rejects.toThrow(/ holding /);
  });
});
