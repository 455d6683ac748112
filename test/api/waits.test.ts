import { expect, test } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { GRACE } from '../pool/rig.js';
import { blockAfter, GWEI, signedTx } from '../support/txs.js';
import { Socket } from './clients.js';
import { riggedApi } from './rigged-api.js';
import { chainOf, earlierRun } from './stored-history.js';

const slow = signedTx('payer');
const fast = signedTx('payer', { maxFeePerGas: 20n * GWEI });
const REPLACED = { hash: slow.hash, pool: 'dropped', dropReason: 'REPLACED' };
const minedAs = ({ hash }) => ({ hash, pool: 'confirmed', dropReason: null });

/** A node, and a way to start waits for `slow` on it. */
async function waitingRoom(options) {
  const api = await riggedApi(options);
  const socket = await Socket.open(api.url);
  const query = (args) => `{ waitForTx(hash: "${slow.hash}", ${args}) { hash pool dropReason } }`;
  async function wait(args = '') {
    const operation = socket.start(query(args));
    await socket.sync();
    return {
      answers: (expected) => expect.poll(() => operation.events).toEqual([expected]),
      /** A fresh wait runs out too, so this one is not merely slow. */
      async goesOn() {
        const probe = socket.start(query(`${args} timeout: "30ms"`));
        await expect.poll(() => probe.payloads[0]?.errors?.[0].extensions.code ?? probe.events[0]).toBe('TIMEOUT');
        expect(operation.payloads).toEqual([]);
      },
    };
  }
  return { ...api, wait, finalize: (number = api.rig.head.number) => api.rig.pool.finalize(number, api.rig.now) };
}

test("confirmations and finality are those of the rival's block, and followReplacement gives the rival", async () => {
  const { rig, wait, finalize } = await waitingRoom();
  rig.hold(LOCAL, [slow, fast]);
  const [shallow, deep] = [await wait(), await wait('confirmations: 2')];
  const final = await wait('final: true, followReplacement: true');
  const { number } = rig.mine(fast);
  await shallow.answers(REPLACED);
  await deep.goesOn();
  rig.mine();
  await deep.answers(REPLACED);
  finalize(number - 1);
  await final.goesOn();
  finalize(number);
  await final.answers(minedAs(fast));
});

test('a replaced transaction can still win after a reorg', async () => {
  const { rig, wait } = await waitingRoom();
  rig.hold(LOCAL, [slow, fast]);
  const waiting = await wait('confirmations: 2');
  rig.mine(fast);
  rig.rewind(1);
  rig.mine();
  rig.mine();
  await waiting.goesOn();
  rig.mine(slow);
  rig.mine();
  await waiting.answers(minedAs(slow));
});

test('a discarded transaction ends a wait at once, but not a wait for finality', async () => {
  const { rig, wait, finalize } = await waitingRoom();
  rig.hold(LOCAL, slow);
  const [plain, final] = [await wait('confirmations: 12'), await wait('final: true')];
  rig.withdraw(LOCAL, slow);
  rig.wait(GRACE);
  await plain.answers({ ...REPLACED, dropReason: 'DISCARDED' });
  finalize();
  await final.goesOn();
  rig.mine(slow);
  finalize();
  await final.answers(minedAs(slow));
});

test('a discarded transaction whose rival is waiting leaves a deep wait to the block', async () => {
  const { rig, wait } = await waitingRoom();
  rig.hold(LOCAL, slow);
  rig.withdraw(LOCAL, slow);
  rig.wait(GRACE);
  rig.hold(LOCAL, fast);
  const [deep, following] = [await wait('confirmations: 2'), await wait('followReplacement: true')];
  await deep.goesOn();
  rig.mine(fast);
  await following.answers(minedAs(fast));
  rig.mine();
  await deep.answers(REPLACED);
});

test('an evicted transaction gets its outcome', async () => {
  const { rig, wait } = await waitingRoom({ pool: { pendingSize: 1 } });
  rig.hold(LOCAL, slow);
  rig.hold(LOCAL, fast);
  expect(rig.view.get(slow.hash)).toBeUndefined();
  const waiting = await wait();
  await waiting.goesOn();
  rig.mine(fast);
  await waiting.answers(REPLACED);
});

test('a verdict that is only in history ends a wait when finality reaches it, with no block and no event', async () => {
  const { reader } = earlierRun((rig) => {
    rig.hold(LOCAL, [slow, fast]);
    rig.mine(fast);
  });
  const { rig, wait, finalize } = await waitingRoom({ history: () => reader });
  rig.mine();
  await (await wait()).answers(REPLACED);
  const [own, rival] = [await wait('final: true'), await wait('final: true, followReplacement: true')];
  await own.goesOn();
  finalize();
  await own.answers(REPLACED);
  await rival.answers(minedAs(fast));
});

test('a wait that began before history opened finds its verdict there', async () => {
  const { reader } = earlierRun((rig) => {
    rig.hold(LOCAL, [slow, fast]);
    rig.mine(fast);
  });
  let history = null;
  const { rig, wait } = await waitingRoom({ history: () => history });
  rig.mine();
  const waiting = await wait();
  await waiting.goesOn();
  history = reader;
  rig.pool.expire(rig.now);
  await waiting.answers(REPLACED);
});

test('a wait outlasts an Ethereum node that does not answer at first, though no block comes', async () => {
  const chain = chainOf(earlierRun((rig) => rig.mine(slow)).rig);
  let isDown = true;
  const findMined = (hash) => (isDown ? Promise.reject(new Error('down')) : chain.findMined(hash));
  const { rig, wait } = await waitingRoom({ chain: { findMined } });
  rig.mine();
  const waiting = await wait();
  await waiting.goesOn();
  isDown = false;
  await waiting.answers(minedAs(slow));
});

test('a transaction that is mined in skipped blocks is found, and an unknown one is not asked for at each block', async () => {
  const earlier = earlierRun(() => {});
  const chain = chainOf(earlier.rig);
  const { rig, wait } = await waitingRoom({ chain });
  const waiting = await wait();
  await expect.poll(() => chain.asked).toHaveLength(1);
  rig.mine();
  await waiting.goesOn();
  expect(chain.asked).toHaveLength(2);

  earlier.rig.mine();
  rig.pool.applyBlock(blockAfter(earlier.rig.mine(slow)), rig.now);
  await waiting.answers(minedAs(slow));
});
