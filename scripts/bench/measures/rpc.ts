import { setTimeout as sleep } from 'node:timers/promises';
import { exchange, TRANSPORTS, type Transport } from '../drive/json-rpc.js';
import { checkContent, TXPOOL_CONTENT } from '../drive/pool-content.js';
import { startStallClock } from '../drive/stall-probe.js';
import { GRAPHQL_BODIES, RPC_BODIES } from '../drive/topics.js';
import type { Row } from '../report.js';
import { medianOf } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import { compareFanOut, drawPaces, nodeAsSender } from './body-fan-out.js';

/** Each protocol has a node of its own, so that their CPU can be told apart. */
export async function rpcFanOut(trial: Trial): Promise<Row[]> {
  const [rpcNode, graphqlNode] = await Promise.all([trial.startNode(NO_MORE_POLLS), trial.startNode(NO_MORE_POLLS)]);
  const ours = await nodeAsSender(trial, rpcNode, RPC_BODIES);
  const theirs = await nodeAsSender(trial, graphqlNode, GRAPHQL_BODIES);
  return compareFanOut(await drawPaces(trial), { ours, theirs }, { against: 'GraphQL', target: { atMost: 1 } });
}

/** Nothing warms up, since a stall in a node's first answer counts too. */
export async function rpcContent(trial: Trial): Promise<Row[]> {
  const node = await trial.startNode(NO_MORE_POLLS);
  const expected = await trial.ethereum.call('contents');
  const ask = (url: string, over: Transport) => exchange(url, TXPOOL_CONTENT, over, trial.options.patienceMs);

  const rows: Row[] = [];
  for (const transport of TRANSPORTS) {
    const runs = await trial.repeat(async () => {
      const busyClock = await startStallClock(node);
      const { bytes, ms } = await ask(node.url, transport);
      const stall = await busyClock();
      const idleClock = await startStallClock(node);
      await sleep(ms);
      const idleStall = await idleClock();
      checkContent(bytes, expected);
      const copy = await ask(node.urls.rpcUrl, 'HTTP');
      return { stall, idleStall, ms, copyMs: copy.ms, size: bytes.length / 1e6, copySize: copy.bytes.length / 1e6 };
    });
    const subject = `txpool_content over ${transport}`;
    const against = 'cached bytes over HTTP';
    rows.push(
      {
        measure: `Longest event-loop stall in any ${subject}`,
        unit: 'ms',
        figure: Math.max(...runs.map((run) => run.stall)),
        against: 'idle',
        baseline: Math.max(...runs.map((run) => run.idleStall)),
        target: { limit: 50 },
      },
      {
        measure: `Time for ${subject}`,
        unit: 'ms',
        figure: medianOf(runs, 'ms'),
        against,
        baseline: medianOf(runs, 'copyMs'),
      },
      {
        measure: `Size of ${subject}`,
        unit: 'MB',
        figure: medianOf(runs, 'size'),
        against,
        baseline: medianOf(runs, 'copySize'),
      },
    );
  }
  return rows;
}
