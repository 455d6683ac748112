import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../scripts/bench/workload/random.js';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { audit, NO_FAULTS, readFates } from '../support/audit.js';
import { DEARER, databasesOf, sendOne, startLoneNode } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';

const SEED = process.env.SEED ?? '1';
const KILLS = 50;
const CONFIRMATIONS = 4;
/** The share of kills that fall while the node is starting, and so opening its file or catching up. */
const WHILE_STARTING = 0.3;
const LONGEST_RUN_MS = 1000;

/** Transfers, speed-ups and blocks, until the returned function is called. That gives all that was sent. */
async function startTraffic(anvil) {
  const random = new Random(`traffic ${SEED}`);
  const wallets = await Promise.all(Array.from({ length: 20 }, () => fundedWallet(anvil)));
  const sent = [];
  let isOver = false;
  const running = (async () => {
    while (!isOver) {
      const wallet = wallets[random.below(wallets.length)];
      const tx = await wallet.send();
      sent.push(tx);
      await sleep(random.below(30));
      if (random.fraction() < 0.15) sent.push(await wallet.send({ nonce: tx.nonce, ...DEARER }));
      if (random.fraction() < 0.1) await anvil.mine();
    }
  })();
  const stop = async () => {
    isOver = true;
    await running;
    return sent;
  };
  onTestFinished(stop);
  return stop;
}

test('a node killed at 50 random moments always opens its file again, and its subscribers miss nothing', {
  timeout: 900_000,
}, async () => {
  const { anvil, node } = await startLoneNode({ Confirmations: CONFIRMATIONS });
  const files = databasesOf(node);
  expect(files).toHaveLength(1);
  const audience = await Audience.follow([node]);
  const stopTraffic = await startTraffic(anvil);
  const random = new Random(`kills ${SEED}`);

  let startMs = 0;
  for (let kill = 1; kill <= KILLS; kill++) {
    await node.process.kill();
    await node.respawn();
    if (kill < KILLS && startMs > 0 && random.fraction() < WHILE_STARTING) {
      // The first half of a start only loads code.
      await sleep(startMs * (0.5 + random.fraction() / 2));
      continue;
    }
    const spawnedAt = performance.now();
    const { problems } = await node.until('healthy', ({ healthy }) => healthy);
    startMs = performance.now() - spawnedAt;
    expect(problems, `after kill ${kill}`).toEqual([]);
    expect(databasesOf(node), `after kill ${kill}`).toEqual(files);
    await sleep(random.below(LONGEST_RUN_MS));
  }

  const sent = await stopTraffic();
  await sendOne(anvil).then((last) => sent.push(last));
  await anvil.mine(CONFIRMATIONS);
  await audience.lastTold(sent.at(-1), 'FINALIZED');
  await audience.told(await sendOne(anvil), 'PENDING');

  const fates = await readFates([anvil], sent);
  console.log(`seed ${SEED}: ${sent.length} transactions, and ${audience.plain.events.length} events`);
  for (const subscriber of audience.all) {
    expect(audit(subscriber, fates), subscriber.name).toEqual({ faults: NO_FAULTS, restated: 0, joinedLate: 0 });
  }
  expect(audience.plain.repeats).toEqual([]);
});
