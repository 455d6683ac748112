import { now } from '../clock.js';
import { checkListSize, fillList, LIST, WITH_ADMIN } from '../drive/admin.js';
import { dataOf } from '../drive/answers.js';
import { liveBytesOf, withMemoryProbe } from '../drive/live-memory.js';
import type { Server } from '../drive/server.js';
import { longestStallOf, startStallClock, timedFromStart } from '../drive/stall-probe.js';
import type { Row } from '../report.js';
import { median } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import { ACTIVE, LONG_LIST, matchesWaiting } from '../workload/watched.js';

const ADDRESS_BYTES = 20;
const QUERY = `query ($after: String) { txs(filter: { list: "${LIST}" }, after: $after) { items { hash } next } }`;

async function checkMatches(trial: Trial, node: Server): Promise<void> {
  const { pending, queued } = await trial.ethereum.call('contents');
  const expected = [...pending, ...queued].filter(matchesWaiting).map(({ hash }) => hash);
  const found: string[] = [];
  let after: string | null = null;
  do {
    const answer = Buffer.concat(await node.post(JSON.stringify({ query: QUERY, variables: { after } })));
    const { txs } = dataOf<{ txs: { items: { hash: string }[]; next: string | null } }>(answer);
    found.push(...txs.items.map(({ hash }) => hash));
    after = txs.next;
  } while (after !== null);
  if (found.sort().join() === expected.sort().join()) return;
  throw new Error(`wrong answer: the list matches ${found.length} transactions, in place of ${expected.length} others`);
}

/** A node is given a list, and is then started again with it. */
async function liveWithList(trial: Trial, size: number) {
  const folder = trial.folder();
  const settings = { ...NO_MORE_POLLS, ...WITH_ADMIN, DataDir: folder.path };
  const start = async () => {
    const urls = await trial.ethereum.call('open');
    const launchedAt = now();
    const node = await trial.launch(urls, settings, timedFromStart(withMemoryProbe(trial.options.product)));
    await trial.synced(node);
    await node.until('healthy', ({ healthy }) => healthy);
    return { node, time: now() - launchedAt, stall: await longestStallOf(node) };
  };
  const finish = async (node: Server) => {
    await checkListSize(node, size);
    await checkMatches(trial, node);
    const memory = { live: await liveBytesOf(node), resident: 1e6 * node.memory('now') };
    await node.stop();
    return memory;
  };

  const { node } = await start();
  const stall = await startStallClock(node);
  const added = { time: await fillList(node, size), stall: await stall(), ...(await finish(node)) };
  const { node: restarted, ...figures } = await start();
  const started = { ...figures, ...(await finish(restarted)) };
  folder.stop();
  return { added, started };
}

type Lived = Awaited<ReturnType<typeof liveWithList>>;

export async function listMemory(trial: Trial): Promise<Row[]> {
  const size = ACTIVE.length + trial.scaled(LONG_LIST - ACTIVE.length);
  const runs = await trial.repeat(async () => ({
    long: await liveWithList(trial, size),
    short: await liveWithList(trial, ACTIVE.length),
  }));
  const count = size.toLocaleString('en-US');
  const perAddress = (measure: string, read: (lived: Lived) => number): Row => ({
    measure,
    unit: 'bytes',
    figure: median(runs.map(({ long, short }) => (read(long) - read(short)) / (size - ACTIVE.length))),
    against: 'the address itself',
    baseline: ADDRESS_BYTES,
  });
  const besideShort = (measure: string, read: (lived: Lived) => number, combine = median): Row => ({
    measure,
    unit: 'ms',
    figure: combine(runs.map(({ long }) => read(long))),
    against: `a list of ${ACTIVE.length}`,
    baseline: combine(runs.map(({ short }) => read(short))),
  });
  const longest = (stalls: readonly number[]) => Math.max(...stalls);
  const [small, brief] = [{ target: { limit: 100 } }, { target: { limit: 50 } }];
  return [
    { ...perAddress(`Live memory for each of ${count} addresses, once added`, ({ added }) => added.live), ...small },
    { ...perAddress('The same after a restart', ({ started }) => started.live), ...small },
    perAddress('Resident memory for each, once added', ({ added }) => added.resident),
    perAddress('Resident memory for each, after a restart', ({ started }) => started.resident),
    besideShort('Time to add them over GraphQL', ({ added }) => added.time),
    { ...besideShort('Longest event-loop stall while adding them', ({ added }) => added.stall, longest), ...brief },
    besideShort('Start-up with them', ({ started }) => started.time),
    besideShort('Longest event-loop stall during start-up', ({ started }) => started.stall, longest),
  ];
}
