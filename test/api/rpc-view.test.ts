import { getAddress } from 'ethers';
import { describe, expect, test } from 'vitest';
import { JsonRpcError } from '../../src/common/json-rpc-error.js';
import { GRACE } from '../pool/rig.js';
import { callerAt, postRpc, RpcSocket, request } from '../support/rpc-client.js';
import { address, GWEI, sign, signedTx } from '../support/txs.js';
import { hashesOf, manyTxs, riggedApi } from './rigged-api.js';

const alice = (nonce, gwei = 10) => signedTx('alice', { nonce, maxFeePerGas: BigInt(gwei) * GWEI });
const ALICE = alice(0).from;
const lacking = () => Promise.reject(new JsonRpcError(-32601, 'no such method'));

/** `answers` plays the Ethereum node, by method. By default its pool is empty. */
async function start({ answers = {}, rpc, ...options } = {}) {
  const defaults = { eth_getTransactionCount: () => '0x0', eth_getTransactionByHash: () => null };
  const endpoint = {
    call: async (method, params) => (answers[method] ?? defaults[method] ?? lacking)(...params),
    nextNonceOf: async (sender) => rigged.rig.nextNonceOf(sender),
    findMined: async () => null,
  };
  const rigged = await riggedApi({ ...options, rpc: { endpoint, ...rpc } });
  const hold = (source, txs, listed?) => {
    rigged.rig.hold(source, txs, listed);
    rigged.rig.lookUp();
  };
  return { ...rigged, hold, call: callerAt(rigged.url) };
}

test("the txpool methods list each slot's leader, and a rival is still found by its hash", async () => {
  const { rig, hold, call } = await start();
  const [first, dearer, second, gapped, gappedDearer] = [alice(0), alice(0, 20), alice(1), alice(11), alice(11, 30)];
  hold('local', [second, first]);
  hold('peer', dearer);
  hold('peer', [gapped, gappedDearer], 'queued');
  const [pending, queued] = [
    { 0: { hash: dearer.hash }, 1: { hash: second.hash } },
    { 11: { hash: gappedDearer.hash } },
  ];
  const key = getAddress(ALICE);
  expect(await call('txpool_content')).toMatchObject({ pending: { [key]: pending }, queued: { [key]: queued } });
  expect(await call('txpool_contentFrom', key)).toMatchObject({ pending, queued });
  expect(await call('txpool_contentFrom', address('nobody'))).toEqual({ pending: {}, queued: {} });
  expect(await call('txpool_status')).toEqual({ pending: '0x2', queued: '0x1' });
  const line = (gwei) => `${getAddress(first.to)}: 0 wei + 21000 gas × ${gwei}000000000 wei`;
  expect(await call('txpool_inspect')).toEqual({
    pending: { [key]: { 0: line(20), 1: line(10) } },
    queued: { [key]: { 11: line(30) } },
  });
  expect(await call('eth_getTransactionByHash', first.hash)).toMatchObject({ hash: first.hash, blockHash: null });
  expect(await call('eth_getTransactionBySenderAndNonce', ALICE, '0x0')).toMatchObject({ hash: dearer.hash });

  const block = rig.mine(first);
  expect(await call('txpool_status')).toEqual({ pending: '0x1', queued: '0x1' });
  expect(await call('eth_getTransactionByHash', dearer.hash)).toBeNull();
  const mined = { hash: first.hash, blockHash: block.hash, gasPrice: '0x3b9aca00' };
  expect(await call('eth_getTransactionBySenderAndNonce', ALICE, '0x0')).toMatchObject(mined);
  expect(await call('eth_getRawTransactionByHash', first.hash)).toBe(sign('alice').serialized);
});

test('what the view lacks is asked of the Ethereum node, and its failure is never null', async () => {
  const answers = { eth_getRawTransactionByHash: () => null };
  const { rig, call } = await start({ answers });
  const { hash } = alice(0);
  expect(await call('eth_getRawTransactionByHash', hash)).toBe('0x');
  answers.eth_getTransactionByHash = (asked) => ({ asked });
  expect(await call('eth_getTransactionByHash', hash)).toEqual({ asked: hash });
  answers.eth_getTransactionByHash = () => Promise.reject(new JsonRpcError(-32000, 'indexing is in progress'));
  expect(await call('eth_getTransactionByHash', hash)).toBe('-32000: indexing is in progress');

  rig.nonces[ALICE] = 5;
  expect(await call('eth_getTransactionBySenderAndNonce', ALICE, '0x5')).toBeNull();
  expect(await call('eth_getTransactionBySenderAndNonce', ALICE, '0x4')).toMatch(/^-32000: nonce 4 of .* is spent/);
  answers.eth_getTransactionBySenderAndNonce = (...asked) => ({ asked });
  expect(await call('eth_getTransactionBySenderAndNonce', ALICE, 4)).toEqual({ asked: [ALICE, '0x4'] });
});

describe('the pending nonce', () => {
  const nonceAt = async (call) => Number(await call('eth_getTransactionCount', ALICE, 'pending'));

  test("counts a gapless run of any source's, and no dropped transaction", async () => {
    const { rig, hold, call } = await start();
    rig.nonces[ALICE] = 3;
    expect(await nonceAt(call)).toBe(3);
    hold('local', alice(3));
    hold('peer', [alice(4), alice(4, 20), alice(6)]);
    expect(await nonceAt(call)).toBe(5);
    hold('other', alice(5));
    expect(await nonceAt(call)).toBe(7);
    expect(await call('eth_getTransactionCount', ALICE, { blockNumber: 'pending' })).toBe('0x7');

    rig.withdraw('other', alice(5));
    expect(await nonceAt(call)).toBe(7);
    rig.wait(GRACE);
    expect(rig.view.get(alice(5).hash).status).toBe('dropped');
    expect(await nonceAt(call)).toBe(5);
    rig.mine([alice(3), alice(4), alice(5)]);
    expect(await nonceAt(call)).toBe(7);
    rig.rewind(1);
    rig.lookUp();
    expect(await nonceAt(call)).toBe(7);
  });

  test('counts what is held but has no room or is not yet checked, or whose funds are in a block to come', async () => {
    const full = await start({ pool: { pendingSize: 1, inMesh: true } });
    full.hold('peer', [alice(0, 30), alice(1)]);
    expect([full.rig.view.size('pending'), await nonceAt(full.call)]).toEqual([1, 2]);

    const { rig, call } = await start();
    rig.balances[ALICE] = 0n;
    rig.hold('peer', alice(0));
    expect(await nonceAt(call)).toBe(1);
    rig.lookUp();
    expect(await nonceAt(call)).toBe(1);
    rig.withdraw('peer', alice(0));
    rig.wait(GRACE);
    expect(await nonceAt(call)).toBe(0);
  });

  test('counts what only the Ethereum node knows yet, but not across a gap, and never guesses', async () => {
    const answers = { eth_getTransactionCount: () => '0x2' };
    const { hold, call } = await start({ answers });
    hold('peer', alice(2), 'queued');
    expect(await nonceAt(call)).toBe(3);
    answers.eth_getTransactionCount = () => '0x9';
    answers.txpool_contentFrom = () => ({ pending: { 0: { nonce: '0x0' } }, queued: { 8: { nonce: '0x8' } } });
    expect(await nonceAt(call)).toBe(1);
    answers.eth_getTransactionCount = () => Promise.reject(new JsonRpcError(-32000, 'header not found'));
    expect(await call('eth_getTransactionCount', ALICE, 'pending')).toBe('-32000: header not found');
  });

  test('jumps no gap when the Ethereum node counts across it and has no txpool_contentFrom', async () => {
    const answers = { eth_getTransactionCount: () => '0x3' };
    const stuck = await start({ answers, limits: { sharingTime: 1 } });
    stuck.hold('local', alice(0));
    stuck.hold('local', alice(2), 'queued');
    expect(await nonceAt(stuck.call)).toBe(1);

    const filled = await start({ answers, limits: { sharingTime: 60_000 } });
    filled.hold('local', alice(2), 'queued');
    answers.txpool_contentFrom = () => {
      setImmediate(() => filled.hold('local', [alice(0), alice(1)]));
      return lacking();
    };
    expect(await nonceAt(filled.call)).toBe(3);
  });

  test('is refused by an unhealthy node, with the status that has a balancer try another', async () => {
    const { url } = await start({ status: { healthy: false } });
    const { status, json } = await postRpc(url, request(1, 'eth_getTransactionCount', ALICE, 'pending'));
    expect([status, json.error.code]).toEqual([503, -32002]);
  });
});

describe('subscriptions', () => {
  test('a transaction is announced each time that it becomes pending, until the subscription ends', async () => {
    const { rig, hold, url } = await start();
    const socket = await RpcSocket.open(url);
    const hashes = await socket.subscribe('newPendingTransactions', false);
    const bodies = await socket.subscribe('newPendingTransactions', true);
    hold('peer', alice(1), 'queued');
    hold('local', alice(0));
    hold('peer', alice(0));
    rig.mine([alice(0), signedTx('private')]);
    rig.rewind(1);
    rig.lookUp();
    const told = hashesOf([alice(0), alice(1), alice(0), signedTx('private')]).sort();
    await expect.poll(() => [hashes.toSorted(), hashesOf(bodies).sort()]).toEqual([told, told]);

    expect(await socket.call('eth_unsubscribe', hashes.id)).toBe(true);
    hold('local', alice(2));
    await expect.poll(() => bodies).toHaveLength(5);
    expect(hashes).toHaveLength(4);
  });

  test('a replaced transaction is not announced after its replacement, unless it leads again', async () => {
    const { rig, hold, url } = await start();
    const hashes = await (await RpcSocket.open(url)).subscribe('newPendingTransactions');
    const [filler, cheap, dear] = [alice(0), alice(1), alice(1, 20)];
    hold('peer', cheap, 'queued');
    hold('local', dear, 'queued');
    hold('local', filler);
    rig.mine([filler, dear]);
    rig.rewind(1);
    rig.lookUp();
    rig.withdraw('local', dear);
    rig.wait(GRACE);
    await expect.poll(() => hashes.at(-1)).toBe(cheap.hash);
    expect(hashes.slice(0, -1).sort()).toEqual(hashesOf([filler, dear, filler, dear]).sort());
  });

  test("Alchemy's filters pass from or to while pending, and from and to when mined", async () => {
    const headerOf = () => ({ baseFeePerGas: '0x5' });
    const { rig, hold, url } = await start({ rpc: { headerOf } });
    const [bank, shop] = [address('bank'), address('shop')];
    const txs = [alice(0), signedTx('alice', { nonce: 1, to: bank }), signedTx('bob', { to: bank }), signedTx('eve')];
    const socket = await RpcSocket.open(url);
    const pending = (options) => socket.subscribe('alchemy_pendingTransactions', options);
    const mined = (options) => socket.subscribe('alchemy_minedTransactions', options);
    const either = await pending({ fromAddress: getAddress(ALICE), toAddress: [bank], hashesOnly: true });
    const toAlice = await pending({ toAddress: ALICE });
    const both = await mined({ addresses: [{ from: ALICE, to: shop }], includeRemoved: true, hashesOnly: true });
    const toBank = await mined({ addresses: [{ to: bank }] });
    const all = await pending({ fromAddress: [] });
    hold('local', txs);
    const block = rig.mine(txs);
    rig.rewind(1);
    await expect.poll(() => all).toHaveLength(8);
    await socket.call('net_version');
    expect([either.slice(0, 3), either.length, toAlice]).toEqual([hashesOf(txs.slice(0, 3)), 6, []]);
    expect(both).toEqual([false, true].map((removed) => ({ removed, transaction: { hash: txs[0].hash } })));
    const place = (index) => ({ hash: txs[index].hash, blockHash: block.hash, transactionIndex: `0x${index}` });
    expect(toBank).toMatchObject([1, 2].map((index) => ({ removed: false, transaction: place(index) })));

    const inclusion = { ...block.txs[2].inclusion, success: null, gasUsed: null, effectiveGasPrice: null };
    rig.pool.applyBlock({ ...block, txs: [{ tx: txs[2], inclusion }] }, rig.now);
    await expect.poll(() => toBank[2]?.transaction.gasPrice).toBe(`0x${(GWEI + 5n).toString(16)}`);
  });

  test('no notification comes before the answer that gives its id, however slow the rest of the batch', async () => {
    let resolve;
    const promise = new Promise((settle) => {
      resolve = settle;
    });
    const { api, hold, url } = await start({ answers: { eth_blockNumber: () => promise } });
    const socket = await RpcSocket.open(url);
    socket.ws.send(
      JSON.stringify([request(1, 'eth_subscribe', 'newPendingTransactions'), request(2, 'eth_blockNumber')]),
    );
    await expect.poll(() => api.subscribers).toBe(1);
    const witness = await (await RpcSocket.open(url)).subscribe('newPendingTransactions');
    hold('local', alice(0));
    await expect.poll(() => witness).toHaveLength(1);
    resolve('0x1');
    await expect.poll(() => socket.messages).toHaveLength(2);
    expect(socket.messages[1].params).toEqual({ subscription: socket.messages[0][0].result, result: alice(0).hash });
  });

  test('skipped blocks close a socket, and end a filter once it has given what it had', async () => {
    const { rig, hold, url, call } = await start();
    const socket = await RpcSocket.open(url);
    await socket.subscribe('alchemy_minedTransactions');
    const filter = await call('eth_newPendingTransactionFilter');
    hold('local', alice(0));
    rig.mine([], { number: rig.head.number + 6, parentHash: `0x${'ab'.repeat(32)}` });
    expect(await socket.closed).toMatch(/^1013 UNAVAILABLE: this node has missed events of block/);
    expect(await call('eth_getFilterChanges', filter)).toEqual([alice(0).hash]);
    expect(await call('eth_getFilterChanges', filter)).toBe('-32000: filter not found');
  });
});

describe('a pending filter', () => {
  test('gives each transaction once, in pages, to polls that come together too', async () => {
    const { rig, url, call } = await start({ pool: { pendingSize: 20_000 } });
    rig.hold('local', manyTxs(1, { first: 50_000 }));
    const ofHashes = await call('eth_newPendingTransactionFilter');
    const ofBodies = await call('eth_newPendingTransactionFilter', true);
    const txs = manyTxs(10_500, { inputBytes: 100 });
    rig.hold('local', txs);
    const { json } = await postRpc(url, Array(3).fill(request(1, 'eth_getFilterChanges', ofHashes.toUpperCase())));
    const pages = json.map(({ result }) => result);
    expect(pages.flat()).toEqual(hashesOf(txs).slice(0, pages.flat().length));
    expect(Math.max(...pages.map(({ length }) => length))).toBeLessThanOrEqual(10_000);
    const bodies = [];
    const pollMore = async () => bodies.push(...(await call('eth_getFilterChanges', ofBodies)));
    await expect.poll(pollMore).toBe(txs.length);
    expect(hashesOf(bodies)).toEqual(hashesOf(txs));
  });

  test('keeps its changes for a client that has given up on a slow batch', async () => {
    const held = [];
    const answers = { eth_blockNumber: () => new Promise((resolve) => held.push(resolve)) };
    const { hold, url, call } = await start({ answers });
    const id = await call('eth_newPendingTransactionFilter');
    hold('local', alice(0));
    const socket = await RpcSocket.open(url);
    socket.ws.send(JSON.stringify([request(1, 'eth_getFilterChanges', id), request(2, 'eth_blockNumber')]));
    await expect.poll(() => held).toHaveLength(1);
    expect(await call('eth_getFilterChanges', id)).toEqual([alice(0).hash]);
    held[0]('0x1');
    await expect.poll(() => socket.messages[0]?.[0].result).toEqual([]);
  });

  test('is not found once it is uninstalled or has been idle, and a notification takes nothing from it', async () => {
    const { hold, url, call } = await start();
    const id = await call('eth_newPendingTransactionFilter');
    hold('local', alice(0));
    await postRpc(url, request(undefined, 'eth_getFilterChanges', id));
    expect(await call('eth_getFilterChanges', id)).toEqual([alice(0).hash]);
    expect([await call('eth_uninstallFilter', id), await call('eth_uninstallFilter', id)]).toEqual([true, false]);
    const mistyped = `${id.slice(0, 20)}${id[20] === '0' ? 1 : 0}${id.slice(21)}`;
    for (const gone of [id, mistyped])
      expect(await call('eth_getFilterChanges', gone)).toBe('-32000: filter not found');

    const hasty = await start({ limits: { filterIdleTime: 20 } });
    const idle = await hasty.call('eth_newPendingTransactionFilter');
    await expect.poll(() => hasty.api.subscribers).toBe(0);
    expect(await hasty.call('eth_getFilterChanges', idle)).toBe('-32000: filter not found');
  });
});
