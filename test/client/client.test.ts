import { getAddress } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { useRealNode } from './real-node.js';
import { take } from './take.js';

const token = 'a-token-for-these-tests';
const net = useRealNode({ ApiToken: token });
const connect = (options = {}) => new MempoolClient(net.node.url, { token, ...options });

async function follow(options, client = connect()) {
  const stream = client.events(options);
  onTestFinished(() => stream.close());
  await stream.ready;
  return stream;
}

test('answers each query', async () => {
  const client = connect();
  const wallet = await fundedWallet(net.anvil);
  const filter = { from: [wallet.address] };
  const stream = await follow({ filter });
  const first = await wallet.send({ value: 7n });
  const stuck = await wallet.send({ nonce: 3 });
  await take(stream, 2);

  expect(await client.tx(first.hash)).toMatchObject({ from: getAddress(wallet.address), value: '7', pool: 'pending' });
  expect(await client.tx(`0x${'0'.repeat(64)}`)).toBeNull();
  expect(await client.account(wallet.address)).toMatchObject({
    nextNonce: '0',
    missingNonces: [{ first: '1', last: '2' }],
    txs: [{ blocker: null }, { blocker: 'NONCE_GAP', pendingFor: '0 s' }],
  });

  const page = await client.txs({ filter, first: 1 });
  const rest = await client.txs({ filter, after: page.next });
  expect([...page.items, ...rest.items].map(({ hash }) => hash).sort()).toEqual([first.hash, stuck.hash].sort());
  expect((await client.txs({ filter, pool: 'QUEUED' })).items).toMatchObject([{ hash: stuck.hash }]);

  expect(await client.sources()).toMatchObject([{ local: true, healthy: true }]);
  expect((await client.feeEstimate()).levels.map(({ confidence }) => confidence)).toEqual([70, 80, 90, 95, 99]);
  const own = await client.query('query ($a: String!) { queuedFrom(addr: $a) { nonce } }', { a: wallet.address });
  expect(own).toEqual({ queuedFrom: [{ nonce: '3' }] });
});

test('waits for a transaction that has yet to be sent, to the depth asked for', async () => {
  const client = connect();
  const tx = (await fundedWallet(net.anvil)).sign();
  await expect(client.waitForTx(tx.hash, { timeout: 50 })).rejects.toMatchObject({ code: 'TIMEOUT' });

  const waiting = client.waitForTx(tx.hash, { confirmations: 2 });
  await net.anvil.rpc('eth_sendRawTransaction', tx.raw);
  await net.anvil.mine(2);
  expect(await waiting).toMatchObject({ pool: 'confirmed', inclusion: { confirmations: 2, success: true } });
});

test('follows a speed-up, and a later stream resumes where an earlier one stopped reading', async () => {
  const wallet = await fundedWallet(net.anvil);
  const filter = { from: [wallet.address] };
  const stream = await follow({ filter });
  const slow = await wallet.send();
  expect(await take(stream, 1)).toMatchObject([{ kind: 'PENDING', tx: { hash: slow.hash } }]);
  const fast = await wallet.send({ nonce: 0, maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI });
  await expect.poll(async () => (await connect().tx(slow.hash)).replacedBy).toBe(fast.hash);
  stream.close();
  await net.anvil.mine();

  const events = await take(await follow({ filter, after: stream.cursor }), 4);
  expect(events.filter(({ tx }) => tx.hash === fast.hash).map(({ kind }) => kind)).toEqual(['PENDING', 'CONFIRMED']);
  expect(events.filter(({ tx }) => tx.hash === slow.hash)).toMatchObject([
    { kind: 'REPLACED', replacement: { kind: 'SPEEDUP', hash: fast.hash } },
    { kind: 'DROPPED', tx: { dropReason: 'REPLACED' } },
  ]);
});

test("moves a quiet stream's cursor past the events that its filter leaves out", async () => {
  const [quiet, busy] = [await fundedWallet(net.anvil), await fundedWallet(net.anvil)];
  const stream = await follow({ filter: { from: [quiet.address] } }, connect({ timeout: 500 }));
  const others = await follow({ filter: { from: busy.address }, kinds: 'PENDING' });
  await busy.send();
  await take(others, 1);

  // From a cursor that is past the first, the next event is the one sent after it.
  await expect
    .poll(
      async () => {
        const probe = await follow({ filter: { from: [busy.address] }, after: stream.cursor });
        await busy.send();
        return (await take(probe, 1))[0].tx.nonce;
      },
      { interval: 250 },
    )
    .not.toBe('0');
});

test.each([
  ['no token', { token: undefined }, {}, 'UNAUTHENTICATED'],
  ['a wrong token', { token: 'wrong' }, {}, 'UNAUTHENTICATED'],
  ['a bad address', {}, { from: ['0x12'] }, 'BAD_INPUT'],
  ['an unknown condition', {}, { sender: [] }, 'BAD_INPUT'],
])('gives the same final error to a query and a stream for %s', async (_, options, filter, code) => {
  await expect(connect(options).txs({ filter })).rejects.toMatchObject({ name: 'MempoolError', code });
  await expect(connect(options).events({ filter }).next()).rejects.toMatchObject({ name: 'MempoolError', code });
});

test('goes on through a restart of its only node, and tells what happened meanwhile', async () => {
  const wallet = await fundedWallet(net.anvil);
  const stream = await follow({ filter: { from: [wallet.address] } });
  const { hash } = await wallet.send();
  await take(stream, 1);
  await net.node.process.stop();
  await net.anvil.mine();
  await net.node.restart({ Port: new URL(net.node.url).port });
  expect(await take(stream, 1)).toMatchObject([{ kind: 'CONFIRMED', tx: { hash } }]);
});

test('throws CURSOR_EXPIRED when its only node comes back without history, and cannot tell what it missed', async () => {
  const wallet = await fundedWallet(net.anvil);
  const stream = await follow({ filter: { from: [wallet.address] } }, connect({ timeout: 2000 }));
  const { hash } = await wallet.send();
  await take(stream, 1);
  await net.node.process.stop();
  await net.anvil.rpc('anvil_dropTransaction', hash);
  await net.node.restart({ Port: new URL(net.node.url).port, HistoryEnabled: false });
  await expect(stream.next()).rejects.toMatchObject({ code: 'CURSOR_EXPIRED' });
});
