import { getAddress, toBeHex } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { deployToken, tokenTransfer } from '../../scripts/devnet/token.js';
import { MempoolClient } from '../../src/client/index.js';
import { startLoneNode } from '../support/nodes.js';
import { useRealNode } from './real-node.js';
import { take } from './take.js';

const net = useRealNode({ ApiToken: 'reader', AdminToken: 'admin', WebhookAllow: '127.0.0.1' });
const connect = (token = 'admin') => new MempoolClient(net.node.url, { token });
const addresses = (count) => Array.from({ length: count }, (_, i) => toBeHex(0xa0000 + i, 20));

test('sends a long list in parts, and none of it if any address is bad', async () => {
  const client = connect();
  const many = addresses(25_000);
  await expect(client.addToList('long', [...many, '0x12'])).rejects.toThrow('invalid address at index 25000: "0x12"');
  expect(await client.lists()).toEqual([]);

  const progress = [];
  expect(await client.addToList('long', many, { onProgress: (done) => progress.push(done) })).toEqual({
    name: 'long',
    size: 25_000,
  });
  expect(progress).toEqual([10_000, 20_000, 25_000]);
  expect(await client.removeFromList('long', many.slice(1))).toEqual({ name: 'long', size: 1 });
  expect(await client.addToList('empty', [])).toEqual({ name: 'empty', size: 0 });
  expect([await client.deleteList('empty'), await client.deleteList('empty')]).toEqual([true, false]);
  expect(await client.lists()).toEqual([{ name: 'long', size: 1 }]);
  await expect(connect('reader').lists()).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
});

test("slows down to a node's RateLimit", async () => {
  const { node } = await startLoneNode({ AdminToken: 'admin', RateLimit: 1 });
  const client = new MempoolClient(node.url, { token: 'admin' });
  expect(await client.addToList('long', addresses(20_001))).toMatchObject({ size: 20_001 });
});

test('follows a token transfer to a listed address, until the list is deleted', async () => {
  const client = connect();
  const wallet = await fundedWallet(net.anvil);
  const token = await deployToken(wallet);
  await net.anvil.mine();
  const to = getAddress(addresses(1)[0]);
  const filter = { list: 'customers' };
  await expect(client.events({ filter }).ready).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await client.addToList('customers', [to]);
  const stream = connect('reader').events({ filter });
  onTestFinished(() => stream.close());
  await stream.ready;

  const transfer = { standard: 'ERC20', token, from: getAddress(wallet.address), to, amount: '5', tokenId: null };
  const { hash } = await wallet.send(tokenTransfer(token, to, 5n));
  expect(await take(stream, 1)).toMatchObject([
    { matched: [to], tx: { transfers: [{ ...transfer, executed: false }] } },
  ]);
  expect((await client.txs({ filter: { party: [to], token: [token] } })).items).toMatchObject([{ hash }]);
  await net.anvil.mine();
  expect(await take(stream, 1)).toMatchObject([
    { matched: [to], tx: { transfers: [{ ...transfer, executed: true }] } },
  ]);

  await client.deleteList('customers');
  await expect(stream.next()).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('makes, changes, rewinds and deletes a webhook', async () => {
  const client = connect();
  // The node itself is the receiver, and no transaction matches.
  const url = new URL('/hook', net.node.url);
  const options = { filter: { party: [toBeHex(1, 20)] }, kinds: ['FINALIZED'] };
  const webhook = { name: 'a', origin: url.origin };
  expect(await client.putWebhook('a', url, options)).toMatchObject({
    webhook,
    secret: expect.stringMatching(/^whsec_/),
  });
  expect(await client.putWebhook('a', url, options)).toMatchObject({ webhook, secret: null });
  expect(await client.rewindWebhook('a', new Date())).toMatchObject(webhook);
  await expect(client.rewindWebhook('a', new Date('never'))).rejects.toThrow('must be a valid date');
  expect(await client.webhooks()).toMatchObject([webhook]);
  expect([await client.deleteWebhook('a'), await client.webhooks()]).toEqual([true, []]);
});

test('passes on a mined deposit again when its receipt comes late', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const [to] = addresses(1);
  const stream = new MempoolClient(node.url).events({ filter: { party: [to] }, kinds: ['CONFIRMED'] });
  onTestFinished(() => stream.close());
  await stream.ready;

  let hasReceipts = false;
  proxy.onCall = ({ method }, forward) => (hasReceipts || !method.includes('Receipt') ? forward() : { result: null });
  await (await fundedWallet(anvil)).send({ to });
  await anvil.mine();
  const [early] = await take(stream, 1);
  expect(early.tx).toMatchObject({ inclusion: { success: null }, transfers: [{ executed: false }] });
  hasReceipts = true;
  const [late] = await take(stream, 1);
  expect(late.tx).toMatchObject({ inclusion: { success: true }, transfers: [{ executed: true }] });
  expect(early.id).toBe(`${late.id}:unread`);
});
