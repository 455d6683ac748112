// The rules of the withdrawal guide that the demo's chain never calls on.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { temporaryFolder } from '../node/support.js';
import { printed, run } from '../support/demo.js';
import { atHead, DEARER, expectState, startLoneNode, withholdReceipts } from '../support/nodes.js';

const to = '0x000000000000000000000000000000000000dEaD';

/** A node on which a second block makes the first final, and the example with withdrawals of 1 wei each. */
async function setUp(count) {
  const { anvil, node, proxy } = await startLoneNode({ Confirmations: 2 });
  const wallet = await fundedWallet(anvil);
  const file = join(temporaryFolder(), 'withdrawals.json');
  const withdrawals = Array.from({ length: count }, (_, nonce) => ({ nonce, to, amount: '1' }));
  writeFileSync(file, JSON.stringify({ wallet: wallet.address, withdrawals }));
  const state = () => JSON.parse(readFileSync(file, 'utf8'));
  const start = async () => {
    const example = run(process.execPath, 'examples/follow-withdrawals.js', node.url, file);
    await expect.poll(() => state().cursor).toBeDefined();
    return example;
  };
  const add = (withdrawal) =>
    writeFileSync(file, JSON.stringify({ ...state(), withdrawals: [...state().withdrawals, withdrawal] }));
  const outcomes = () => state().withdrawals.map(({ outcome }) => outcome);
  return { anvil, node, proxy, wallet, start, add, outcomes };
}

const told = (example, kind, { hash }) => printed(example, new RegExp(`: (${kind}) ${hash}`));

test('a drop, a mined cancellation and a reorg settle nothing, and the lone node can be killed', async () => {
  const { anvil, node, wallet, start, outcomes } = await setUp(1);
  const example = await start();
  const payment = await wallet.send({ to });
  await told(example, 'PENDING', payment);
  await anvil.rpc('anvil_dropTransaction', payment.hash);
  await printed(example, /DROPPED \S+ \((DISCARDED)\)/);

  const cancel = await wallet.send({ to: wallet.address, value: 0, nonce: 0, ...DEARER });
  await anvil.mine();
  await told(example, 'CONFIRMED', cancel);
  await anvil.rpc('anvil_reorg', 1, []);
  await told(example, 'REORGED', cancel);
  expect(outcomes()).toEqual([undefined]);

  await node.process.kill();
  await anvil.rpc('eth_sendRawTransaction', payment.raw);
  await anvil.mine(2);
  await node.restart();
  expect(await example.exited).toMatchObject({ code: 0 });
  expect(outcomes()).toEqual(['paid']);
  expect(example.output).not.toContain('may be missing');
});

test('after an expired cursor it looks up what it missed, and guesses nothing', async () => {
  const { anvil, node, wallet, start, outcomes } = await setUp(4);
  await (await start()).kill();
  // The node never reads the first payment's block. It does read the others, but has lost the cursor's events.
  await node.wipe();
  await wallet.send({ to });
  await anvil.mine(4);
  await node.restart();
  await wallet.send({ to });
  const tooMuch = await wallet.send({ to, value: 2n });
  await anvil.mine(2);
  await expectState(node, tooMuch, { inclusion: { final: true } });

  const example = await start();
  await printed(example, /^Nonce 2 is (settled)/);
  expect(example.output).toContain('Events may be missing');
  await wallet.send({ to });
  await anvil.mine(2);
  await expect.poll(outcomes).toEqual([undefined, 'paid', 'unexpected', 'paid']);
  expect(example.output).toContain('Nonce 0 needs a person');

  await example.kill();
  await printed(await start(), /^Nonce 0 (needs a person)/);
});

test('a withdrawal that is added after the cursor has passed its outcome is settled', async () => {
  const { anvil, wallet, start, add, outcomes } = await setUp(0);
  add({ nonce: 1, to, amount: '1' });
  const example = await start();
  await wallet.send({ to });
  await wallet.send({ to });
  await anvil.mine(2);
  await example.exited;

  add({ nonce: 0, to, amount: '1' });
  expect(await (await start()).exited).toMatchObject({ code: 0 });
  expect(outcomes()).toEqual(['paid', 'paid']);
});

test('a final transaction is settled only when its late receipt has come', async () => {
  const { anvil, node, proxy, wallet, start, outcomes } = await setUp(1);
  const example = await start();
  const release = withholdReceipts(proxy);
  const payment = await wallet.send({ to });
  await anvil.mine(2);
  await atHead(anvil, node);
  await told(example, 'FINALIZED', payment);
  release();
  expect(await example.exited).toMatchObject({ code: 0 });
  expect(outcomes()).toEqual(['paid']);
});

test('it asks for a person when a final block is replaced, and when a nonce is used unseen', async () => {
  const { anvil, wallet, start, outcomes } = await setUp(2);
  const example = await start();
  await wallet.send({ to });
  await anvil.mine(2);
  await expect.poll(outcomes).toEqual(['paid', undefined]);
  await anvil.rpc('anvil_reorg', 2, []);
  await anvil.mine();
  await printed(example, /^Nonce 0 needs a person: a (reorg)/);

  // anvil has forgotten the first payment, so this one waits behind a gap.
  const waiting = await wallet.send({ to });
  await told(example, 'QUEUED|PENDING', waiting);
  await anvil.rpc('anvil_setNonce', wallet.address, '0x2');
  // No block shows a nonce that was set by hand, so a later one has to be mined.
  await wallet.send({ to });
  await anvil.mine();
  await printed(example, /^Nonce 1 needs a person: no (known)/);
  expect(outcomes()).toEqual(['paid', undefined]);
});
