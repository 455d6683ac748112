import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { Events } from '../../src/events/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { openWatch } from '../../src/watch/index.js';
import { Webhooks } from '../../src/webhooks/index.js';
import { folder } from '../history/support.js';
import { SECRET } from '../support/receiver.js';
import { blockAfter, CHAIN_ID, signedTx } from '../support/txs.js';

const QUICK = {
  firstRetry: 20,
  longestRetry: 50,
  longestRetryOfRefused: 50,
  probePeriod: 10,
  renewPeriod: 50,
  surveyPeriod: 50,
  commitPeriod: 5,
};
const BODY = signedTx('payer', { value: 1 });

/** The real log, store and senders on a pool that the test feeds by hand, with short waits and no history on disk. */
export async function riggedWebhooks({
  dataDir = folder(),
  bounds,
  limits,
  retention = 3_600_000,
  wrap = (watch) => watch,
} = {}) {
  const log = pino({ level: 'silent' });
  const pool = new Pool({ pendingSize: 100_000, queuedSize: 1000, dropGracePeriod: 15_000 });
  const events = new Events({ pool, bounds });
  const watch = openWatch({ dataDir, databaseUrl: null, maxAddresses: 1000, log });
  await watch.start();
  const webhooks = new Webhooks({
    ...{ pool, events, log, retention, watch: wrap(watch), limits: { ...QUICK, ...limits } },
    ...{
      allowed: ['127.0.0.1'],
      hasStandIns: false,
      localId: () => LOCAL,
      nodeName: () => 'here',
      isHealthy: () => true,
      lacksReceipts: () => false,
    },
  });
  let stopped: Promise<void> | undefined;
  const stop = () => {
    stopped ??= webhooks.stop().then(() => watch.stop());
    return stopped;
  };
  onTestFinished(stop);
  const mine = (txs = [], fields = {}) =>
    pool.applyBlock(blockAfter(pool.view.head, txs, { time: Date.now(), ...fields }), Date.now());
  mine();
  webhooks.start(CHAIN_ID);

  let count = 0;
  return {
    ...{ pool, events, watch, webhooks, dataDir, mine, stop },
    put: (name, { url }, options = {}) =>
      webhooks.put({ name, url, secret: SECRET, filter: null, kinds: null, ...options }, 100),
    status: async (name) => (await webhooks.list()).find((webhook) => webhook.name === name),
    /** Payments from new senders. They share one body, since signing is slow. */
    send(number = 1, fields = {}) {
      const txs = Array.from({ length: number }, () => {
        const digits = (++count).toString(16);
        return { ...BODY, hash: `0x${digits.padStart(64, '0')}`, from: `0x${digits.padStart(40, '0')}`, ...fields };
      });
      const holdings = txs.map((tx) => ({ hash: tx.hash, listed: 'pending', firstSeenAt: Date.now(), tx }));
      pool.hold(LOCAL, holdings, Date.now());
      return txs;
    },
  };
}
