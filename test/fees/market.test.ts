import { afterAll, expect, test } from 'vitest';
import { playMarket } from './market.js';

const BLOCKS = 1_000;

/** What the markets have in common. */
const BASE = {
  gasLimit: 3_000_000,
  baseFee: 10e9,
  load: 0.55,
  drift: 0.1,
  spread: 0.7,
  privateShare: 0.3,
  surgeChance: 0.02,
  surgeSize: 3,
  surgeBlocks: 5,
};

const MARKETS = {
  'Sharp surges': { ...BASE, gasLimit: 4_000_000, spread: 0.9, surgeChance: 0.04, surgeSize: 6, surgeBlocks: 2 },
  'Long surges, round tips': { ...BASE, baseFee: 30e9, roundTo: 1e8, surgeChance: 0.008, surgeBlocks: 25 },
  'Mostly private': { ...BASE, privateShare: 0.7, drift: 0.2, spread: 0.5, surgeSize: 4 },
  'Congested, no base fee': { ...BASE, gasLimit: 2_000_000, baseFee: 0, load: 1.05, drift: 0.15, surgeSize: 2 },
};
const SEEDS = Array.from({ length: Number(process.env.FEE_SEEDS ?? 2) }, (_, index) => 101 + index);
const MIDWAY = 1;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const hitRate = (rounds, tipOf) => mean(rounds.map((round) => Number(tipOf(round) >= round.floor)));
const played = new Map(Object.keys(MARKETS).map((name) => [name, []]));
const estimates = new Map(Object.keys(MARKETS).map((name) => [name, []]));

test.each([...played.keys()].flatMap((name) => SEEDS.map((seed) => [name, seed])))(
  'the advice keeps its promises: %s, seed %i',
  (name, seed) => {
    const { rounds, estimate } = playMarket(MARKETS[name], seed, BLOCKS);
    played.get(name).push(...rounds);
    estimates.get(name).push(estimate);

    expect(estimate.blocksScored).toBe(BLOCKS);
    for (const [level, { confidence, hitRate: published }] of estimate.levels.entries()) {
      const rates = rounds[0].told.map((_, moment) => hitRate(rounds, ({ told }) => told[moment][level]));
      expect(100 * Math.min(...rates), `level ${confidence}`).toBeGreaterThanOrEqual(confidence - 5);
      // A nearly empty block can be a hit below its floor.
      expect(published).toBeGreaterThanOrEqual(rates[MIDWAY]);
      expect(published).toBeLessThan(rates[MIDWAY] + 0.03);
    }
    expect(estimate.levels[0].inclusionRate).toBeGreaterThan(0);
    expect(estimate.levels[0].inclusionRate).toBeLessThan(estimate.levels[4].inclusionRate);
    const meanTip = (level) => mean(rounds.map(({ told }) => told[MIDWAY].at(level)));
    expect(meanTip(0)).toBeLessThan(meanTip(-1));
    // Bidding the earth would keep every promise.
    expect(hitRate(rounds, ({ told }) => told[MIDWAY][0])).toBeLessThan(0.85);
  },
);

/** The table in docs/fees.md. */
afterAll(() => {
  const rules = [70, 80, 90, 95, 99].map((confidence, level) => [confidence, ({ told }) => told[MIDWAY][level]]);
  const percent = (rate) => `${(100 * rate).toFixed(1)}%`;
  const gwei = (wei) => (wei / 1e9).toFixed(2);

  const lines = [...played].flatMap(([name, rounds]) => {
    const dearest = rounds.toSorted((a, b) => b.floor - a.floor).slice(0, rounds.length / 10);
    return (rounds.length === 0 ? [] : [...rules, ['geth', ({ geth }) => geth]]).map(([rule, tipOf], row) => {
      const tips = rounds.map(tipOf).sort((a, b) => a - b);
      const rates = [hitRate(rounds, tipOf), hitRate(dearest, tipOf)].map(percent);
      const included =
        rule === 'geth' ? '' : percent(mean(estimates.get(name).map(({ levels }) => levels[row].inclusionRate)));
      return [row === 0 ? name : '', rule, ...rates, included, gwei(tips[tips.length >> 1]), gwei(mean(tips))];
    });
  });
  const head = ['Market', 'Level', 'Hit rate', 'In the dearest tenth', 'Inclusion rate', 'Median tip', 'Mean tip'];
  console.log([head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n'));
});
