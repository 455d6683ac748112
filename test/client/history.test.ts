import { expect, test } from 'vitest';
import { fundedWallet, GWEI, NodeProcess } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { useRealNode } from './real-node.js';

const net = useRealNode({ Confirmations: 3 });
const connect = () => new MempoolClient(net.node.url);
const kindsOf = (events) => events.map(({ kind }) => kind);

test('tells the story of a speed-up', async () => {
  const since = new Date();
  const wallet = await fundedWallet(net.anvil);
  const slow = await wallet.send();
  await expect.poll(() => connect().txAt(wallet.address, 0)).toMatchObject({ hash: slow.hash });
  const waiting = connect().waitForTx(slow.hash, { final: true, followReplacement: true });
  const fast = await wallet.send({ nonce: 0, maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI });
  await expect.poll(() => connect().txAt(wallet.address, 0n)).toMatchObject({ hash: fast.hash });
  await net.anvil.mine(3);

  const receipt = await net.anvil.rpc('eth_getTransactionReceipt', fast.hash);
  const block = await net.anvil.rpc('eth_getBlockByHash', receipt.blockHash, false);
  const inclusion = {
    final: true,
    time: new Date(1000 * Number(block.timestamp)).toISOString(),
    gasUsed: '21000',
    effectiveGasPrice: String(BigInt(receipt.effectiveGasPrice)),
  };
  expect(await waiting).toMatchObject({ hash: fast.hash, inclusion });

  const client = connect();
  expect(kindsOf(await client.eventsOf(slow.hash))).toEqual(['PENDING', 'REPLACED', 'DROPPED']);
  expect(await client.txAt(wallet.address, '0')).toMatchObject({ hash: fast.hash, inclusion });
  const filter = { hash: [fast.hash] };
  const page = await client.history({ filter, since, first: 2 });
  const rest = await client.history({ filter, since, after: page.next });
  expect(kindsOf([...page.items, ...rest.items])).toEqual(['FINALIZED', 'CONFIRMED', 'PENDING']);
  expect(rest.next).toBeNull();
  await expect(client.history({ until: new Date('never') })).rejects.toMatchObject({ code: 'BAD_INPUT' });
});

test('finds a transaction that was mined long before the node began, and says it has no record of it', async ({
  onTestFinished,
}) => {
  const { hash } = await (await fundedWallet(net.anvil)).send();
  await net.anvil.rpc('anvil_mine', 200);
  const late = await NodeProcess.start({ RPCUrl: net.anvil.url, Confirmations: 3 });
  onTestFinished(() => late.stop());
  const client = new MempoolClient(late.url);
  const mined = { pool: 'confirmed', recorded: false, sightings: [], inclusion: { final: true, gasUsed: '21000' } };
  expect(await client.waitForTx(hash, { final: true })).toMatchObject(mined);
  const tx = await client.tx(hash);
  expect(tx).toMatchObject({ ...mined, firstSeenAt: tx.inclusion.time });
});

test('knows the past after a restart, and a wait outlasts the restart', async () => {
  const wallet = await fundedWallet(net.anvil);
  const slow = await wallet.send();
  await expect.poll(() => connect().tx(slow.hash)).not.toBeNull();
  const fast = await wallet.send({ nonce: 0, maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI });
  await expect.poll(() => connect().tx(fast.hash)).not.toBeNull();
  await net.anvil.mine();
  await connect().waitForTx(slow.hash);
  const told = await connect().eventsOf(slow.hash);
  const { firstSeenAt } = await connect().tx(fast.hash);
  const waiting = connect().waitForTx(slow.hash, { final: true });

  await net.node.restart({ Port: new URL(net.node.url).port });
  await net.anvil.mine(2);
  expect(await waiting).toMatchObject({ dropReason: 'REPLACED', replacedBy: fast.hash });
  const client = connect();
  expect(await client.eventsOf(slow.hash)).toEqual(told);
  expect(await client.txAt(wallet.address, 0)).toMatchObject({ hash: fast.hash, firstSeenAt });
  const { items } = await client.history({ filter: { hash: [fast.hash] } });
  expect(kindsOf(items)).toEqual(['FINALIZED', 'CONFIRMED', 'PENDING']);
});
