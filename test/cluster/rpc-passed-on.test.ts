import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, NodeProcess, RpcProxy, startAnvil } from '../../scripts/devnet/index.js';
import { ALWAYS_PASSED_ON } from '../../src/api/rpc/passed-on.js';
import { outcomeOf } from '../node/support.js';
import { atHead, expectState, holdAt, PROMPT, sendOne, startLoneNode, startNodes } from '../support/nodes.js';
import { callerAt, gistOf, postRpc, RpcSocket, request } from '../support/rpc-client.js';
import { address } from '../support/txs.js';

const KEY = '0123456789abcdef0123456789abcdef';
const PROBE = address('probe');
const isProbe = ({ params }) => JSON.stringify(params).includes(PROBE);

test('the page lists exactly the methods that are passed on', () => {
  const [table] = readFileSync('docs/json-rpc.md', 'utf8').match(/^\| For \| Methods \|\n(\|.*\n)+/m);
  expect(table.match(/eth_\w+/g).sort()).toEqual([...ALWAYS_PASSED_ON].sort());
});

test('by default it passes on reads, gives heads without a WebSocket of its own, and sends nothing', async () => {
  const { anvil, members } = await startNodes([{ webSocket: false }]);
  const [{ node, proxy }] = members;
  const call = callerAt(node.url);
  const heads = await (await RpcSocket.open(node.url)).subscribe('newHeads');
  const wallet = await fundedWallet(anvil);
  expect(await call('eth_sendRawTransaction', wallet.sign({ nonce: 0 }).raw)).toMatch(/^-32601: .*RPCAllow/);
  expect(proxy.counts.eth_sendRawTransaction).toBeUndefined();

  const { hash } = await wallet.send();
  await anvil.mine(3);
  await expect.poll(() => heads.map(({ number }) => number)).toEqual(['0x1', '0x2', '0x3']);
  const { transactions, uncles, withdrawals, size, totalDifficulty, ...header } = await call(
    'eth_getBlockByNumber',
    '0x1',
    false,
  );
  expect([heads[0], transactions]).toEqual([header, [hash]]);
  expect(await call('eth_getTransactionReceipt', hash)).toEqual(await anvil.rpc('eth_getTransactionReceipt', hash));
  expect(await call('eth_getTransactionCount', wallet.address, '0x0')).toBe('0x0');
});

test("clients can use the Ethereum node's filters that they made, and not the node's own", async () => {
  const { anvil, members } = await startNodes([{ webSocket: false }], { RPCAllow: 'eth_newBlockFilter' });
  const [{ node, proxy }] = members;
  const call = callerAt(node.url);
  let own;
  proxy.onCall = ({ method, params }, forward) => {
    if (method === 'eth_getFilterChanges') own ??= params[0];
    return forward();
  };
  await expect.poll(() => own).toBeDefined();
  expect([await call('eth_getFilterChanges', own), await call('eth_uninstallFilter', own)]).toEqual([
    '-32000: filter not found',
    false,
  ]);
  const id = await call('eth_newBlockFilter');
  await anvil.mine();
  expect(await call('eth_getFilterChanges', id)).toEqual([(await call('eth_getBlockByNumber', '0x1', false)).hash]);
  expect(await call('eth_uninstallFilter', id)).toBe(true);
});

test('errors keep their code and data and lose our secrets, and an outage is an error', async () => {
  const anvil = await startAnvil();
  const proxy = await RpcProxy.start(anvil);
  const url = `${proxy.url}/execution/${KEY}`;
  const node = await NodeProcess.start({ RPCUrl: url, RPCHeaders: 'X-Key: header-secret', RPCAllow: 'eth_call' });
  onTestFinished(() => Promise.all([node.stop(), proxy.stop(), anvil.stop()]));
  const errorOf = async () => (await postRpc(node.url, request(1, 'eth_call', { to: PROBE }))).json.error;
  const failWith = (error) => {
    proxy.onCall = (call, forward) => (isProbe(call) ? { error } : forward());
  };

  // A contract's own words must not pass for the endpoint's.
  const revert = { code: 3, message: 'execution reverted: rate limit', data: `0x08c379a0${'00'.repeat(400)}` };
  failWith(revert);
  expect([await errorOf(), await errorOf()]).toEqual([revert, revert]);
  failWith({ code: -32099, message: `no plan for ${url}`, data: { seen: ['header-secret', `0x${KEY}`], n: 1 } });
  expect(await errorOf()).toEqual({
    code: -32099,
    message: `no plan for ${proxy.url}/execution/***`,
    data: { seen: ['***', '0x***'], n: 1 },
  });
  failWith({ code: -32000, message: `bad keys ${KEY.toUpperCase()} and ${KEY.slice(0, 12)}...` });
  expect((await errorOf()).message).toBe('bad keys *** and ***...');

  // Each is about one call, so it is passed on whole, and holds up no other.
  for (const error of [
    { code: -32015, message: 'VM execution error.', data: `Reverted ${revert.data}` },
    { code: -32005, message: 'Transaction gas limit exceeds block gas limit' },
    { code: -32002, message: 'Invalid signature' },
  ]) {
    failWith(error);
    expect(await postRpc(node.url, request(1, 'eth_call', { to: PROBE }))).toMatchObject({
      status: 200,
      json: { error },
    });
  }
  expect(await callerAt(node.url)('eth_getBlockByNumber', 'latest', 'rate limit')).toMatch(/^-32602: .*rate limit/);
  proxy.onHttp = async ({ calls, response }, forward) =>
    calls.some(isProbe)
      ? response.writeHead(400).end(JSON.stringify({ error: revert }))
      : response.end(await forward());
  expect(await errorOf()).toEqual(revert);
  proxy.onHttp = async ({ calls, response }, forward) =>
    calls.some(isProbe) ? response.writeHead(401).end(`bad key ${KEY}`) : response.end(await forward());
  expect(await errorOf()).toEqual({ code: -32002, message: expect.stringMatching(/HTTP 401: bad key \*\*\*/) });

  const tx = await sendOne(anvil);
  await expectState(node, tx, { pool: 'pending' });
  proxy.cut();
  const { status, json } = await postRpc(node.url, request(1, 'eth_getTransactionReceipt', tx.hash));
  expect([status, gistOf(json)]).toEqual([503, expect.stringMatching(/^-32002: the Ethereum node gave no answer/)]);
  expect(await callerAt(node.url)('eth_getTransactionByHash', tx.hash)).toMatchObject({ hash: tx.hash });
});

test("clients' calls keep to their budget, and the node reads on while they hang", async () => {
  const { anvil, node, proxy } = await startLoneNode({ RPCBudget: 10 });
  const call = callerAt(node.url);
  const [held, asked] = [[], []];
  proxy.onCall = async (made, forward) => {
    if (isProbe(made) && asked.push(made) <= 8) await new Promise((resolve) => held.push(resolve));
    return isProbe(made) ? { result: '0x1' } : forward();
  };
  const balances = (count, blockOf) =>
    Array.from({ length: count }, (_, id) => request(id, 'eth_getBalance', PROBE, blockOf(id)));
  const flood = postRpc(
    node.url,
    balances(1000, (id) => `0x${id.toString(16)}`),
  );
  await expect.poll(() => held).toHaveLength(8);
  const tx = await sendOne(anvil);
  await anvil.mine();
  await expectState(node, tx, { pool: 'confirmed' });
  expect(await call('txpool_status')).toEqual({ pending: '0x0', queued: '0x0' });
  expect(asked).toHaveLength(8);

  for (const release of held) release();
  const gists = (await flood).json.map(gistOf);
  expect(asked.length).toBeLessThan(200);
  expect(gists.filter((gist) => gist === '0x1')).toHaveLength(asked.length);
  expect(gists.at(-1)).toMatch(/^-32005: .*10 a second.*RPCBudget/);

  await expect.poll(() => call('eth_getBalance', PROBE, 'latest')).toBe('0x1');
  asked.length = 8;
  expect(
    (
      await postRpc(
        node.url,
        balances(1000, () => 'latest'),
      )
    ).json.map(gistOf),
  ).toEqual(Array(1000).fill('0x1'));
  expect(asked.length - 8).toBeLessThan(100);
});

test('slow calls of added methods leave room for the cheap reads', async () => {
  const { node, proxy } = await startLoneNode({ RPCAllow: 'eth_call' });
  const held = [];
  proxy.onCall = async (made, forward) => {
    if (isProbe(made)) await new Promise((resolve) => held.push(resolve));
    return forward();
  };
  const slow = postRpc(node.url, Array(8).fill(request(1, 'eth_call', { to: PROBE })));
  await expect.poll(() => held.length).toBeGreaterThan(5);
  expect([await callerAt(node.url)('eth_blockNumber'), held.length]).toEqual(['0x0', 6]);
  proxy.onCall = (_, forward) => forward();
  for (const release of held) release();
  await slow;
});

test('the sends of a batch go one after the other', async () => {
  const { anvil, node, proxy } = await startLoneNode({ RPCAllow: 'eth_sendRawTransaction' });
  const wallet = await fundedWallet(anvil);
  const raws = Array.from({ length: 10 }, () => wallet.sign().raw);
  const steps = [];
  proxy.onCall = async ({ method, params }, forward) => {
    if (method !== 'eth_sendRawTransaction') return forward();
    steps.push(params[0]);
    return forward().finally(() => steps.push('answered'));
  };
  await postRpc(
    node.url,
    raws.map((raw, id) => request(id, 'eth_sendRawTransaction', raw)),
  );
  expect(steps).toEqual(raws.flatMap((raw) => [raw, 'answered']));
});

test('a send that is repeated gets its hash, and one that the Ethereum node does not have gets the error', async () => {
  const { anvil, node } = await startLoneNode({ RPCAllow: 'eth_sendRawTransaction' });
  const send = (raw) => callerAt(node.url)('eth_sendRawTransaction', raw);
  const wallet = await fundedWallet(anvil);
  const { raw, hash } = await wallet.send();
  expect(await send(raw)).toBe(hash);
  await anvil.mine();
  expect(await send(raw)).toBe(hash);
  expect(await send(wallet.sign({ nonce: 0, value: 77n }).raw)).toMatch(/^-32003: nonce too low/);
  for (const broken of ['0x', '0x03', '0x03c1', 'zz', 5]) expect(await send(broken)).toMatch(/^-32602: /);
});

test('a transaction whose receipt has been given is mined, though the view lacks its block', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const call = callerAt(node.url);
  const tx = await sendOne(anvil);
  await expectState(node, tx, { pool: 'pending' });
  holdAt(proxy, 0);
  const { onCall } = proxy;
  proxy.onCall = (made, forward) => (made.params?.[0] === tx.hash ? forward() : onCall(made, forward));
  await anvil.mine();
  const { blockHash } = await call('eth_getTransactionReceipt', tx.hash);
  expect(await call('eth_getTransactionByHash', tx.hash)).toMatchObject({ blockHash });
  expect(await call('eth_getTransactionBySenderAndNonce', tx.from, '0x0')).toMatchObject({ blockHash });
  await expectState(node, tx, { pool: 'pending' });
});

test('a transaction that the endpoint takes but does not show at first counts for the next nonce', async () => {
  const { anvil, members } = await startNodes([{ webSocket: false, sees: () => false }], {
    RPCAllow: 'eth_sendRawTransaction',
  });
  const [{ node, proxy }] = members;
  const wallet = await fundedWallet(anvil);
  const { raw, hash } = wallet.sign();
  let lookUps = 0;
  proxy.onCall = async ({ method, params }, forward) =>
    method === 'eth_getTransactionByHash' && ++lookUps > 1 ? { result: await anvil.rpc(method, ...params) } : forward();
  const call = callerAt(node.url);
  expect(await call('eth_sendRawTransaction', raw)).toBe(hash);
  expect(await call('eth_getTransactionCount', wallet.address, 'pending')).toBe('0x1');
});

test.each(['a client', 'the node'])('when the endpoint limits %s, clients go without', async (whom) => {
  const { node, proxy } = await startLoneNode();
  const call = callerAt(node.url);
  let refusals = 0;
  proxy.onCall = (made, forward) => {
    const isHit = whom === 'a client' ? isProbe(made) : made.method === 'eth_chainId';
    return isHit && ++refusals ? { error: { code: -32005, message: 'too many requests' } } : forward();
  };
  await expect.poll(() => call('eth_getBalance', PROBE, 'latest')).toMatch(/^-32005: .*limiting requests: try again/);
  expect(refusals).toBeGreaterThan(0);
  proxy.onCall = (_, forward) => forward();
  await expect.poll(() => call('eth_getBalance', PROBE, 'latest')).toBe('0x0');
});

test('a syncing Ethereum node is not asked for receipts or nonces', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const call = callerAt(node.url);
  const tx = await sendOne(anvil);
  await expectState(node, tx, { pool: 'pending' });
  const release = holdAt(proxy, 0);
  const { onCall } = proxy;
  const syncing = { startingBlock: '0x0', currentBlock: '0x0', highestBlock: '0x1000' };
  proxy.onCall = (made, forward) => (made.method === 'eth_syncing' ? { result: syncing } : onCall(made, forward));
  await anvil.mine();
  await node.until('unhealthy', ({ healthy }) => !healthy);
  expect(await call('eth_getTransactionReceipt', tx.hash)).toMatch(/^-32002: .*syncing or behind/);
  expect(await call('eth_getTransactionCount', tx.from, 'pending')).toMatch(/^-32002/);
  expect(await call('eth_syncing')).toEqual(syncing);
  release();
  await expect.poll(() => call('eth_getTransactionReceipt', tx.hash)).toMatchObject({ status: '0x1' });
});

test('a wallet that sends through one node gets the next nonce from another at once', async () => {
  const members = [0, 1].map((parity) => ({ webSocket: false, sees: ({ nonce }) => nonce % 2 === parity }));
  const cluster = await startNodes(members, { RPCAllow: 'eth_sendRawTransaction', MemPoolPollingPeriod: 1000 });
  const calls = cluster.members.map(({ node }) => callerAt(node.url));
  const wallet = await fundedWallet(cluster.anvil);
  for (let nonce = 0; nonce < 10; nonce++) {
    const call = calls[nonce % 2];
    expect(Number(await call('eth_getTransactionCount', wallet.address, 'pending'))).toBe(nonce);
    const { raw, hash } = wallet.sign();
    expect(await call('eth_sendRawTransaction', raw)).toBe(hash);
  }
});

test('a node can watch another alone, but not from within a mesh', async () => {
  const { anvil, node: source } = await startLoneNode();
  const wsUrl = source.url.replace('http', 'ws');
  const early = await sendOne(anvil);
  await expectState(source, early, { pool: 'pending' });
  const alone = await NodeProcess.start({ RPCUrl: source.url, WSUrl: wsUrl, DropGracePeriod: PROMPT.DropGracePeriod });
  onTestFinished(() => alone.stop());
  const late = await sendOne(anvil);
  for (const tx of [early, late]) await expectState(alone, tx, { pool: 'pending' });
  await anvil.mine();
  await atHead(anvil, alone);
  await expectState(alone, late, { pool: 'confirmed' });

  const inMesh = { NetworkingEnabled: 'true', Port: '0', NetworkingPort: '0' };
  for (const [setting, urls] of Object.entries({
    RPCUrl: { RPCUrl: source.url },
    WSUrl: { RPCUrl: anvil.url, WSUrl: wsUrl },
  })) {
    const why = new RegExp(`${setting} is another mempool-mesh node\\. In a mesh, this node would announce`);
    for (const args of [[], ['check']]) {
      expect(await outcomeOf(args, { env: { ...inMesh, ...urls } })).toMatchObject({
        code: 1,
        output: expect.stringMatching(why),
      });
    }
  }
});
