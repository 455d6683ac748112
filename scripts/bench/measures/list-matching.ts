import { pino } from 'pino';
import type * as Events from '../../../src/events/index.js';
import type * as Watch from '../../../src/watch/index.js';
import { built } from '../built.js';
import { now } from '../clock.js';
import type { Row } from '../report.js';
import { medianOf } from '../statistics.js';
import type { Trial } from '../trial.js';
import { lifeOf, txOf } from '../workload/life.js';
import { TxStream } from '../workload/stream.js';
import { ACTIVE, batchesOfList, LONG_LIST, matchesMined, matchesWaiting } from '../workload/watched.js';

const WARM_UP_RUNS = 2;

/** The filter alone, in this process, on the three events of each of a pool's worth of transactions. */
export async function listMatching(trial: Trial): Promise<Row[]> {
  const { passesEvent, readFilter } = await built<typeof Events>('events/index.js');
  const { openWatch } = await built<typeof Watch>('watch/index.js');
  const size = ACTIVE.length + trial.scaled(LONG_LIST - ACTIVE.length);
  const [block] = await trial.ethereum.call('mineEmpty', 1);
  if (block === undefined) throw new Error('no block was mined');
  const txs = new TxStream(trial.options.workload, 'pending').take(trial.size);
  const lives = txs.map((tx, index) => lifeOf(txOf(tx), tx.summary, block, index, Date.now()));
  // As on a node, one transaction's events do not come together.
  const events = ([0, 1, 2] as const).flatMap((step) => lives.map((life) => life[step]));
  const summaries = txs.map(({ summary }) => summary);
  const expected = summaries.filter(matchesWaiting).length + 2 * summaries.filter(matchesMined).length;

  const log = pino({ level: 'silent' });
  const watch = openWatch({ dataDir: trial.folder().path, databaseUrl: null, maxAddresses: size + ACTIVE.length, log });
  const prepare = async (list: string, count: number) => {
    for (const addresses of batchesOfList(count)) await watch.lists.add(list, addresses);
    const filter = readFilter({ list }, Infinity, watch.lists);
    return (): number => {
      const start = now();
      let matches = 0;
      for (const event of events) if (passesEvent(filter, event)) matches++;
      const time = now() - start;
      if (matches !== expected) throw new Error(`wrong answer: ${matches} matches, in place of ${expected}`);
      return (1000 * time) / events.length;
    };
  };
  try {
    await watch.start();
    const [long, short] = [await prepare('long', size), await prepare('short', ACTIVE.length)];
    const run = async () => ({ long: long(), short: short() });
    for (let left = WARM_UP_RUNS; left > 0; left--) await run();
    const runs = await trial.repeat(run);
    return [
      {
        measure: `Matching an event against a list of ${size.toLocaleString('en-US')}, and nothing else`,
        unit: 'µs',
        figure: medianOf(runs, 'long'),
        against: `a list of ${ACTIVE.length}`,
        baseline: medianOf(runs, 'short'),
      },
    ];
  } finally {
    await watch.stop();
  }
}
