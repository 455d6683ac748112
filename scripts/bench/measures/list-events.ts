import { fillList, LIST, WITH_ADMIN } from '../drive/admin.js';
import { BLOCK_TXS } from '../ethereum/simulator.js';
import type { Row } from '../report.js';
import { medianOf } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';
import type { Summary } from '../workload/stream.js';
import { ACTIVE, LONG_LIST, matchesMined, matchesWaiting } from '../workload/watched.js';

const BLOCKS = 40;

const hashesOf = (txs: readonly Summary[]): string[] => txs.map(({ hash }) => hash);

async function startWatching(trial: Trial, size: number) {
  const node = await trial.startNode({ ...NO_MORE_POLLS, ...WITH_ADMIN, Confirmations: 1 });
  await fillList(node, size);
  return { node, reader: await trial.follow(node, { filter: { list: LIST } }) };
}

/** Two nodes with the same traffic, each with one subscriber to its list. */
export async function listEvents(trial: Trial): Promise<Row[]> {
  const size = ACTIVE.length + trial.scaled(LONG_LIST - ACTIVE.length);
  const [long, short] = await Promise.all([startWatching(trial, size), startWatching(trial, ACTIVE.length)]);
  const turns = [long, short];
  const known = new Map((await trial.ethereum.call('contents')).pending.map((tx) => [tx.hash, tx]));
  let matches = 0;

  /** A block's worth arrives at each node in turn, and a block is then mined. Gives the number of events. */
  const passBlock = async (): Promise<number> => {
    const arrived = (await trial.ethereum.call('arrive', BLOCK_TXS, [])).map(({ tx }) => tx);
    for (const tx of arrived) known.set(tx.hash, tx);
    const waiting = hashesOf(arrived.filter(matchesWaiting));
    for (const { node, reader } of turns.reverse()) {
      await trial.ethereum.call('announce', hashesOf(arrived), node.urls);
      await reader.told('PENDING', waiting);
      await trial.synced(node);
    }
    const mined = (await trial.ethereum.call('mineOldest', BLOCK_TXS)).flatMap((hash) => known.get(hash) ?? []);
    const paid = hashesOf(mined.filter(matchesMined));
    matches += waiting.length + 2 * paid.length;
    for (const { node, reader } of turns) {
      await reader.told('CONFIRMED', paid);
      await reader.told('FINALIZED', paid);
      await trial.synced(node);
      if (reader.count !== matches) throw new Error(`wrong answer: ${reader.count} events, in place of ${matches}`);
    }
    return arrived.length + 2 * mined.length;
  };
  const run = async () => {
    const [longCpu, shortCpu] = [long.node.startCpuClock(), short.node.startCpuClock()];
    let events = 0;
    for (let left = trial.scaled(BLOCKS); left > 0; left--) events += await passBlock();
    return { long: (1000 * longCpu()) / events, short: (1000 * shortCpu()) / events };
  };

  await run();
  const runs = await trial.repeat(run);
  return [
    {
      measure: `CPU per event with a subscription to a list of ${size.toLocaleString('en-US')}`,
      unit: 'µs',
      figure: medianOf(runs, 'long'),
      against: `a list of ${ACTIVE.length}`,
      baseline: medianOf(runs, 'short'),
      target: { atMost: 1.2 },
    },
  ];
}
