import { messageOf } from '../../../src/common/errors.js';
import { LIMITS } from '../../../src/webhooks/limits.js';
import type { Settings } from '../../devnet/node-process.js';
import { findPrograms, startPostgres } from '../../devnet/postgres.js';
import { now } from '../clock.js';
import { putWebhook, WITH_ADMIN } from '../drive/admin.js';
import { ANSWER_MS, SlowReceiver } from '../drive/slow-receiver.js';
import { BLOCK_TXS } from '../ethereum/simulator.js';
import type { Row } from '../report.js';
import { median } from '../statistics.js';
import { NO_MORE_POLLS, type Trial } from '../trial.js';

const WARM_UP_TXS = 400;
const TIMED_TXS = 2000;
const SETTINGS: Settings = { ...NO_MORE_POLLS, ...WITH_ADMIN, HistoryEnabled: true, Confirmations: 1 };

async function rateWith(trial: Trial, store: string, settings: Settings): Promise<Row> {
  const node = await trial.startNode({ ...SETTINGS, ...settings });
  const receiver = trial.own(new SlowReceiver(trial.options.patienceMs));
  await receiver.listen();
  await putWebhook(node, receiver);

  /** A burst arrives and as many are mined, far faster than their events can be delivered. */
  const deliver = async (count: number): Promise<number> => {
    const announcements = await trial.ethereum.call('arrive', count, []);
    const arrived = announcements.map(({ tx }) => tx.hash);
    const start = now();
    await trial.ethereum.call('announce', arrived, node.urls);
    await trial.synced(node);
    const mined: string[] = [];
    for (let left = count; left > 0; left -= BLOCK_TXS) {
      mined.push(...(await trial.ethereum.call('mineOldest', Math.min(left, BLOCK_TXS))));
    }
    const end = Math.max(await receiver.took('PENDING', arrived), await receiver.took('FINALIZED', mined));
    return (1000 * (arrived.length + 2 * mined.length)) / (end - start);
  };
  await deliver(trial.scaled(WARM_UP_TXS));
  const rates = await trial.repeat(() => deliver(trial.scaled(TIMED_TXS)));
  await node.stop();
  receiver.check();
  if (receiver.lateReceipts > 0) throw new Error(`the receiver was sent ${receiver.lateReceipts} messages twice`);
  return {
    measure: `Webhook deliveries to a receiver that takes ${ANSWER_MS} ms, with ${store}`,
    unit: 'a second',
    figure: median(rates),
    against: `the most that ${LIMITS.inFlight} at once allow`,
    baseline: (1000 * LIMITS.inFlight) / ANSWER_MS,
    target: { floor: 500 },
  };
}

export async function webhooks(trial: Trial): Promise<Row[]> {
  const withSqlite = await rateWith(trial, 'SQLite', {});
  try {
    findPrograms();
  } catch (error) {
    console.error(`webhooks is run with SQLite only: ${messageOf(error)}`);
    return [withSqlite];
  }
  const postgres = await startPostgres();
  trial.own({ stop: postgres.remove });
  return [withSqlite, await rateWith(trial, 'PostgreSQL', { DatabaseUrl: postgres.url })];
}
