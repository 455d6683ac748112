import './stand-ins.js';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Replica } from '../../../src/mesh/replica.js';
import { Absences } from '../../../src/upstream/absences.js';
import { Dispute } from '../../../src/upstream/chain/dispute.js';
import { Freshness } from '../../../src/upstream/chain/freshness.js';
import { simulateSickness } from './simulate.js';

// SICK_SEEDS=1000 runs more, from SICK_FIRST_SEED on, and SICK_SEED=17 replays one.
const { SICK_SEEDS = '40', SICK_FIRST_SEED = '0', SICK_SEED } = process.env;
const GROUP = 10;

const seeds = SICK_SEED ? [+SICK_SEED] : Array.from({ length: +SICK_SEEDS }, (_, n) => +SICK_FIRST_SEED + n);
const groups = Array.from({ length: Math.ceil(seeds.length / GROUP) }, (_, index) => {
  const group = seeds.slice(index * GROUP, (index + 1) * GROUP);
  return [group[0], group.at(-1), group];
});

test.each(groups)("in seeds %i to %i, no node repeats its Ethereum node's mistakes", async (_first, _last, group) => {
  let drops = 0;
  for (const seed of group) drops += (await simulateSickness(seed)).drops;
  // Dropping nothing would keep rule 16 too.
  if (group.length === GROUP) expect(drops).toBeGreaterThan(GROUP);
});

describe.skipIf(SICK_SEED)('the simulation itself', () => {
  afterEach(() => vi.restoreAllMocks());

  test('repeats a seed exactly', async () => {
    expect(await simulateSickness(7)).toEqual(await simulateSickness(7));
  });

  test.each([
    ['takes any head for fresh', Freshness, { judge: { state: 'fresh' } }, /was mined|has long been/],
    ['believes one look-up', Absences, { isConclusive: true }, /has it|was mined|it is held/],
    ['believes any branch', Dispute, { isLasting: true, isWon: true }, /rule 13/],
    ["keeps a sick peer's holdings", Replica, { takeIfStale: false }, /no Ethereum node that is well has it/],
  ])('fails, naming the seed, when a node %s', async (_, { prototype }, answers, fault) => {
    for (const [method, answer] of Object.entries(answers)) vi.spyOn(prototype, method).mockReturnValue(answer);
    const run = async () => {
      for (let seed = 0; seed < 100; seed++) await simulateSickness(seed);
    };
    await expect(run()).rejects.toThrow(new RegExp(`SICK_SEED=\\d+.*(${fault.source})`));
  });
});
