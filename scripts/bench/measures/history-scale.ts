import type { Head } from '../../../src/pool/index.js';
import { now } from '../clock.js';
import { dataOf } from '../drive/answers.js';
import { Connection } from '../drive/connection.js';
import { BLOCK_TXS } from '../ethereum/simulator.js';
import type { Row } from '../report.js';
import { median } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import { type Sample, writePast } from '../workload/past.js';
import { Random } from '../workload/random.js';

const [LONG, SHORT] = [2_000_000, 200_000];
const LOOK_UPS = 200;
/** A node has the newest transactions in memory, so only this share of the oldest are looked up. */
const ON_DISK_ONLY = 0.8;

const BY_HASH = 'query ($hash: String!) { tx(hash: $hash) { hash from to nonce value pool } }';
const BY_ADDRESS = `query ($from: String!, $after: String) {
  history(filter: { address: [$from] }, after: $after) { next items { kind tx { hash from to nonce value } } }
}`;

interface Page {
  next: string | null;
  items: { kind: string; tx: { hash: string } }[];
}

async function ask<Data>(connection: Connection, query: string, variables: object): Promise<Data> {
  return dataOf<Data>(await connection.send(Connection.requestFor(JSON.stringify({ query, variables }))));
}

async function byHash(connection: Connection, { hash }: Sample): Promise<void> {
  const { tx } = await ask<{ tx: { hash: string; pool: string } | null }>(connection, BY_HASH, { hash });
  if (tx?.hash !== hash || tx.pool !== 'confirmed') throw new Error(`wrong answer: ${hash} is ${JSON.stringify(tx)}`);
}

/** Reads every page, since one may be empty and still have a next. */
async function byAddress(connection: Connection, { hash, from }: Sample): Promise<void> {
  const found: string[] = [];
  let after: string | null = null;
  do {
    const { history }: { history: Page } = await ask(connection, BY_ADDRESS, { from, after });
    found.push(...history.items.map(({ kind, tx }) => `${kind} ${tx.hash}`));
    after = history.next;
  } while (after !== null);
  const expected = ['FINALIZED', 'CONFIRMED', 'PENDING'].map((kind) => `${kind} ${hash}`);
  if (found.join() !== expected.join()) throw new Error(`wrong answer: ${from} has the events [${found}]`);
}

/** Writes a history. The result starts a node on it, times that and its look-ups, and stops it. */
async function prepare(trial: Trial, blocks: readonly Head[]) {
  const folder = trial.folder();
  const samples = await writePast(trial.options.workload, { dataDir: folder.path, blocks, txsPerBlock: BLOCK_TXS });
  const old = samples.slice(0, ON_DISK_ONLY * samples.length);
  const random = new Random('look-ups');
  const draw = () => old.splice(random.below(old.length), 1);
  const settings = { ...NO_MORE_POLLS, HistoryEnabled: true, DataDir: folder.path };
  // The first start adds the open pool.
  await (await trial.startNode(settings)).stop();

  return async () => {
    const start = now();
    const node = await trial.startNode(settings);
    await node.until('healthy', ({ healthy }) => healthy);
    const startUp = now() - start;
    const { problems } = await node.stat();
    if (problems.length > 0) throw new Error(problems.join(' '));

    const connection = await Connection.open(node.url, trial.options.patienceMs);
    const time = async (lookUp: typeof byHash) => {
      const times: number[] = [];
      for (const sample of Array.from({ length: trial.scaled(LOOK_UPS) }, draw).flat()) {
        const sentAt = now();
        await lookUp(connection, sample);
        times.push(now() - sentAt);
      }
      return median(times);
    };
    const figures = { startUp, hash: await time(byHash), address: await time(byAddress) };
    connection.close();
    await node.stop();
    return figures;
  };
}

export async function historyScale(trial: Trial): Promise<Row[]> {
  const blocks = await trial.ethereum.call('mineEmpty', trial.scaled(LONG / BLOCK_TXS));
  const latest = blocks.slice(-trial.scaled(SHORT / BLOCK_TXS));
  console.error('history-scale is writing its two histories');
  const [long, short] = await Promise.all([prepare(trial, blocks), prepare(trial, latest)]);
  console.error('history-scale is timing them');
  const runs = await trial.repeat(async () => ({ long: await long(), short: await short() }));

  const kept = ({ length }: readonly Head[]) => (length * BLOCK_TXS).toLocaleString('en-US');
  const rows = [
    ['startUp', 'Start-up'],
    ['hash', 'A look-up by hash'],
    ['address', 'A look-up by address'],
  ] as const;
  return rows.map(([field, name]) => ({
    measure: `${name}, with ${kept(blocks)} transactions kept`,
    unit: 'ms',
    figure: median(runs.map((run) => run.long[field])),
    against: `with ${kept(latest)}`,
    baseline: median(runs.map((run) => run.short[field])),
    target: { atMost: 2 },
  }));
}
