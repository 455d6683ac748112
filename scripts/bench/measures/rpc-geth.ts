import { Geth } from '../drive/geth.js';
import { exchange, TRANSPORTS, type Transport } from '../drive/json-rpc.js';
import { type Contents, checkContent, TXPOOL_CONTENT } from '../drive/pool-content.js';
import type { Server } from '../drive/server.js';
import { Subscribers } from '../drive/subscribers.js';
import { RPC_BODIES } from '../drive/topics.js';
import type { Row } from '../report.js';
import { median } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import { compareFanOut, drawPaces, nodeAsSender, type Sender } from './body-fan-out.js';
import { SUBSCRIBERS } from './subscriptions.js';

/** Enough that a run has its share of garbage collection. */
const CALLS_PER_RUN = 5;

/** Our node has its transactions from the simulated node and never calls geth, so geth pays for no poll. */
export async function rpcGeth(trial: Trial): Promise<Row[]> {
  const { workload, patienceMs } = trial.options;
  const node = await trial.startNode(NO_MORE_POLLS);
  const contents = await trial.ethereum.call('contents');
  const pooled = [...contents.pending, ...contents.queued];
  // These are drawn now, since the genesis block must fund their senders too.
  const paces = await drawPaces(trial);
  const coming = paces.flatMap(({ runs }) => runs.flat(2)).map(({ tx }) => tx);

  const geth = trial.own(new Geth(workload.cacheDir, patienceMs));
  await geth.start([...pooled, ...coming]);
  await geth.send(
    await trial.ethereum.call(
      'raws',
      pooled.map(({ hash }) => hash),
    ),
  );
  await geth.holds({ pending: contents.pending.length, queued: contents.queued.length });

  const rows: Row[] = [];
  for (const transport of TRANSPORTS) rows.push(...(await compareContent(trial, node, geth, transport, contents)));
  const senders = { theirs: await gethAsSender(trial, geth), ours: await nodeAsSender(trial, node, RPC_BODIES) };
  return [...rows, ...(await compareFanOut(paces, senders, { against: 'geth' }))];
}

async function compareContent(trial: Trial, node: Server, geth: Geth, over: Transport, expected: Contents) {
  const calls = trial.scaled(CALLS_PER_RUN);
  const costOf = async (server: Server | Geth) => {
    const cpuClock = server.startCpuClock();
    const replies = [];
    while (replies.length < calls)
      replies.push(await exchange(server.url, TXPOOL_CONTENT, over, trial.options.patienceMs));
    const cpu = cpuClock() / calls;
    for (const { bytes } of replies) checkContent(bytes, expected);
    return { Time: median(replies.map(({ ms }) => ms)), CPU: cpu };
  };
  const run = async () => ({ ours: await costOf(node), theirs: await costOf(geth) });
  await run();
  const runs = await trial.repeat(run);
  return (['Time', 'CPU'] as const).map(
    (cost): Row => ({
      measure: `${cost} for txpool_content over ${over}`,
      unit: 'ms',
      figure: median(runs.map(({ ours }) => ours[cost])),
      against: 'geth',
      baseline: median(runs.map(({ theirs }) => theirs[cost])),
    }),
  );
}

async function gethAsSender(trial: Trial, geth: Geth): Promise<Sender> {
  const subscribers = trial.own(new Subscribers(geth.url, trial.options.patienceMs));
  await subscribers.open(Array.from({ length: trial.scaled(SUBSCRIBERS) }, () => RPC_BODIES));
  return {
    subscribers,
    async prepare(hashes) {
      const raws = await trial.ethereum.call('raws', hashes);
      return () => geth.send(raws);
    },
    startCpuClock: () => geth.startCpuClock(),
  };
}
