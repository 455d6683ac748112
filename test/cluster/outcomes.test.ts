import { toBeHex, toQuantity } from 'ethers';
import { expect, test } from 'vitest';
import { fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { asked, DEARER, expectState, holdAt, sendOne, startLoneNode } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';

// One node and one connection: whatever a subscriber has been told of, it is told how that ends.

test('an evicted transaction still gets its outcome', async () => {
  const { anvil, node } = await startLoneNode({ PendingPoolSize: 1 });
  const audience = await Audience.follow([node]);
  const wallet = await fundedWallet(anvil);
  const slow = await wallet.send();
  await audience.told(slow, 'PENDING');
  const fast = await wallet.send({ nonce: slow.nonce, ...DEARER });
  await audience.lastTold(slow, 'EVICTED');

  await anvil.mine();
  await audience.lastTold(fast, 'CONFIRMED');
  await audience.lastTold(slow, 'DROPPED:REPLACED');
  await expectState(node, slow, { pool: 'dropped', dropReason: 'REPLACED' });
});

test('minTip decides the entry, and the outcome follows though the tip has fallen since', async () => {
  const { anvil, node } = await startLoneNode({ Confirmations: 2 });
  const audience = await Audience.follow([node], { filter: { minTip: String(2n * GWEI) } });
  const modest = await sendOne(anvil, { type: 0, gasPrice: 2n * GWEI });
  const generous = await sendOne(anvil, { type: 0, gasPrice: 4n * GWEI });
  await audience.told(generous, 'PENDING');
  await anvil.rpc('anvil_dropTransaction', modest.hash);

  await anvil.rpc('anvil_setNextBlockBaseFeePerGas', toQuantity(3n * GWEI));
  await anvil.mine();
  await audience.told(generous, 'PENDING', 'CONFIRMED');
  // The debt outlives the process that took it on.
  await node.restart();
  await anvil.mine();
  await audience.told(generous, 'PENDING', 'CONFIRMED', 'FINALIZED');
  await expectState(node, modest, { pool: 'dropped' });
  await audience.told(await sendOne(anvil, DEARER), 'PENDING');
  await audience.told(modest);
});

test('a transaction whose mined rival is reorged is pending again, and then gets a verdict of its own', async () => {
  const { anvil, node } = await startLoneNode();
  const audience = await Audience.follow([node]);
  const wallet = await fundedWallet(anvil);
  const slow = await wallet.send();
  await audience.told(slow, 'PENDING');
  const fast = await wallet.send({ nonce: slow.nonce, ...DEARER });
  await audience.told(slow, 'PENDING', 'REPLACED');
  await expectState(node, slow, { sightings: [{ held: false }] });
  await anvil.mine();
  await audience.told(slow, 'PENDING', 'REPLACED', 'DROPPED:REPLACED');

  // anvil does not return a reorged block's transactions to its pool.
  await anvil.rpc('anvil_reorg', 1, []);
  await audience.told(fast, 'PENDING', 'CONFIRMED', 'REORGED', 'PENDING', 'DROPPED:DISCARDED');
  await audience.lastTold(slow, 'DROPPED:DISCARDED');
  await expectState(node, slow, { dropReason: 'DISCARDED' });
  for (const subscriber of audience.all) expect(subscriber.storyOf(slow)[3]).toBe('PENDING');
});

test('a lower head alone takes nothing back', async () => {
  const { anvil, node, proxy } = await startLoneNode({ WSUrl: '', Confirmations: 3 });
  const audience = await Audience.follow([node]);
  await anvil.mine();
  const tx = await sendOne(anvil);
  await audience.told(tx, 'PENDING');
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED');

  const release = holdAt(proxy, 1);
  await asked(proxy, 'eth_getBlockByNumber', 40);
  release();
  await anvil.mine(2);
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'FINALIZED');
});

test('an outage of 1,100 blocks loses nothing', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const audience = await Audience.follow([node]);
  const seen = await sendOne(anvil);
  await audience.told(seen, 'PENDING');

  proxy.cut();
  await anvil.mine(10);
  const unseen = await sendOne(anvil);
  await anvil.rpc('anvil_mine', 1100);
  const last = await sendOne(anvil);
  await anvil.mine();
  proxy.restore();

  await audience.lastTold(last, 'CONFIRMED');
  await audience.told(seen, 'PENDING', 'CONFIRMED', 'FINALIZED');
  await audience.told(unseen, 'CONFIRMED', 'FINALIZED');
});

test('FINALIZED comes though 68,000 later transactions were mined in the meantime', async () => {
  const [blocks, txsPerBlock] = [34, 2000];
  const { anvil, node, proxy } = await startLoneNode({ Confirmations: blocks + 2 });
  const filler = { to: toBeHex(1, 20), type: '0x0', gas: '0x5208', gasPrice: '0x1', value: '0x0', input: '0x' };
  const signature = { v: '0x1b', r: '0x1', s: '0x1' };
  proxy.onCall = async ({ method, params }, forward) => {
    const answer = await forward();
    const number = Number(answer.result?.number);
    if (!method.startsWith('eth_getBlockBy') || !params[1] || !(number > 1 && number <= blocks + 1)) return answer;
    for (let i = 1; i <= txsPerBlock; i++) {
      const hash = toBeHex(number * txsPerBlock + i, 32);
      answer.result.transactions.push({
        ...filler,
        ...signature,
        hash,
        from: toBeHex(i, 20),
        nonce: toQuantity(number),
      });
    }
    return answer;
  };
  const wallet = await fundedWallet(anvil);
  const audience = await Audience.follow([node], { filter: { from: [wallet.address] } });
  const tx = await wallet.send();
  await audience.told(tx, 'PENDING');

  await anvil.mine(1 + blocks);
  await expectState(node, { hash: toBeHex((blocks + 2) * txsPerBlock, 32) }, { pool: 'confirmed' });
  await audience.told(tx, 'PENDING', 'CONFIRMED');
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'FINALIZED');
});
