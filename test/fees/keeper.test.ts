import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { FeeKeeper } from '../../src/fees/index.js';
import { temporaryFolder } from '../node/support.js';
import { setUp, tipping } from './rig.js';

const FIXTURE = new URL('fixtures/version-1/fees.json', import.meta.url);
const BLOCKS = 12;

const fileIn = (dataDir) => join(dataDir, 'fees.json');
const numbered = (number) => `0x${number.toString(16).padStart(64, '0')}`;
/** Blocks whose hashes are their numbers, so that every run has the same chain. */
const linked = (number) => ({ number, hash: numbered(number), parentHash: numbered(number - 1) });

/** A node that has read up to block `head` in a hurry, and so has no score of its own. */
function start(dataDir, { head = 2, chainId = 1n, savePeriod = undefined, ...chain } = {}) {
  const rig = setUp();
  rig.mine([], { ...linked(head), after: 0 });
  const warnings = [];
  const log = pino({ level: 'warn' }, { write: (line) => warnings.push(JSON.parse(line).msg) });
  const keeper = new FeeKeeper({
    ...{ fees: rig.fees, pool: rig.pool, dataDir, log, savePeriod },
    chain: {
      async *feeHistory() {},
      hashAt: async (number) => numbered(number),
      status: () => ({ healthy: true }),
      ...chain,
    },
  });
  onTestFinished(() => keeper.stop());
  const play = (count) => {
    for (let block = 0; block < count; block++) {
      const number = rig.pool.view.head.number + 1;
      const txs = [1, 1, 1, 1].map(() => tipping(number % 4 === 0 ? 1.1 : 1));
      rig.hold([...txs, tipping(1)]);
      rig.mine(txs, { ...linked(number), gasLimit: 1_000_000 });
    }
  };
  return { ...rig, keeper, warnings, play, started: keeper.start(chainId) };
}

async function afterOneRun() {
  const dataDir = temporaryFolder();
  const first = start(dataDir);
  await first.started;
  first.play(BLOCKS);
  await first.keeper.stop();
  return { dataDir, estimate: first.fees.estimate(), head: first.pool.view.head.number };
}

test('the advice and its rates are the same after a restart', async () => {
  const { dataDir, estimate, head } = await afterOneRun();
  expect(estimate.blocksScored).toBe(BLOCKS);
  expect(estimate.levels.map(({ inclusionRate }) => inclusionRate)).toContainEqual(expect.any(Number));
  const { fees, started, warnings } = start(dataDir, { head });
  await started;
  expect([fees.estimate(), warnings]).toEqual([estimate, []]);
  expect([readdirSync(dataDir), statSync(fileIn(dataDir)).mode & 0o777]).toEqual([['fees.json'], 0o600]);
});

test('opens a file of version 1', async () => {
  const dataDir = temporaryFolder();
  cpSync(FIXTURE, fileIn(dataDir));
  const { fees, started, warnings, levels } = start(dataDir, { head: 20 });
  await started;
  const { version, chainId, anchors, ...rows } = JSON.parse(readFileSync(FIXTURE, 'utf8'));
  expect([fees.record, warnings]).toMatchObject([rows, []]);
  expect(levels('hitRate')).toEqual([0.4, 0.4, 0.6, 0.6, 0.8]);
  expect(levels('inclusionRate')).toEqual([0.8, 0.8, 1, null, null]);
});

test('a reorg while the node was stopped takes back only the latest scores', async () => {
  const { dataDir, head } = await afterOneRun();
  const hashAt = async (number) => numbered(number > head - 3 ? number + 1_000 : number);
  const { fees, started } = start(dataDir, { head, hashAt });
  await started;
  expect(fees.estimate().blocksScored).toBe(BLOCKS - 3);
});

test('waits for an Ethereum node that is down or behind, and leaves the file alone meanwhile', async () => {
  const { dataDir, head } = await afterOneRun();
  const saved = readFileSync(fileIn(dataDir), 'utf8');
  const behind = start(dataDir, { head, hashAt: async () => null, status: () => ({ healthy: false }) });
  behind.play(2);
  await behind.keeper.stop();
  await behind.started;
  expect(readFileSync(fileIn(dataDir), 'utf8')).toBe(saved);

  const faults = [() => Promise.reject(new Error('down')), () => null];
  const hashAt = async (number) => (faults.shift() ?? numbered)(number);
  const { fees, started, play } = start(dataDir, { head, hashAt, status: () => ({ healthy: false }) });
  play(2);
  await started;
  expect(fees.estimate().blocksScored).toBe(BLOCKS + 2);
});

const edited = (change) => (text) => JSON.stringify({ ...JSON.parse(text), ...change });

test.each([
  ['is of another chain', { chainId: 5n }, String, 'it is not of chain 5'],
  ['is of a chain that was reset', { hashAt: async () => numbered(999) }, String, 'may have been reset'],
  ['is of a chain that is now shorter', { hashAt: async () => null }, String, 'may have been reset'],
  ['is cut short', {}, (text) => text.slice(0, 100), 'it is not JSON'],
  ['lacks a list', {}, edited({ scores: null }), 'it has no list of scores'],
  ['has a floor of zero', {}, (text) => text.replace(/"floor":\d+/, '"floor":0'), 'one of its floors is damaged'],
  ['has an endless floor', {}, (text) => text.replace(/"floor":\d+/, '"floor":1e999'), 'one of its floors'],
  ['has more mined than tried', {}, (text) => text.replace(/"mined":\[\d+/, '"mined":[19'), 'one of its inclusions'],
])('a file that %s gets a warning, and is replaced', async (_, options, damage, reason) => {
  const { dataDir, head } = await afterOneRun();
  writeFileSync(fileIn(dataDir), damage(readFileSync(fileIn(dataDir), 'utf8')));
  const { fees, started, warnings, play, keeper } = start(dataDir, { head, ...options });
  await started;
  expect([fees.estimate().blocksScored, warnings]).toEqual([0, [expect.stringContaining(reason)]]);
  play(1);
  await keeper.stop();
  expect(JSON.parse(readFileSync(fileIn(dataDir), 'utf8')).scores).toHaveLength(1);
});

test("a later release's file gets a warning, and is left alone", async () => {
  const dataDir = temporaryFolder();
  writeFileSync(fileIn(dataDir), '{"version":2}');
  const { started, warnings, play, keeper } = start(dataDir);
  await started;
  play(1);
  await keeper.stop();
  expect(warnings).toEqual([expect.stringMatching(/fees\.json: it has version 2.*left alone/)]);
  expect(readFileSync(fileIn(dataDir), 'utf8')).toBe('{"version":2}');
});

test('saves while it runs, warns while it cannot, and writes only what is new', async () => {
  const dataDir = join(temporaryFolder(), 'data');
  const { started, warnings, play, keeper } = start(dataDir, { savePeriod: 5 });
  await started;
  // Permissions would not stop root, but nobody can make a file inside a file.
  writeFileSync(dataDir, '');
  play(1);
  await expect.poll(() => warnings).toEqual([expect.stringContaining('Cannot save the fee record')]);
  rmSync(dataDir);
  await expect.poll(() => existsSync(fileIn(dataDir))).toBe(true);
  rmSync(fileIn(dataDir));
  await keeper.stop();
  expect([readdirSync(dataDir), warnings.length]).toEqual([[], 1]);
});

test('keeps the latest 1,000 blocks, in under 200 kB', async () => {
  const dataDir = temporaryFolder();
  const { started, mine, hold, keeper, fees } = start(dataDir, { head: 23_000_000 });
  await started;
  for (let block = 0; block < 1_100; block++) {
    const txs = [tipping(1)];
    hold(txs);
    mine(txs);
  }
  await keeper.stop();
  expect([fees.estimate().blocksScored, fees.record.inclusions.length]).toEqual([1_000, 1_000]);
  expect(statSync(fileIn(dataDir)).size).toBeLessThan(200_000);
});
