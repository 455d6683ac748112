import { expect, test } from 'vitest';
import { callerAt, gistOf, postRpc, RpcSocket, request } from '../support/rpc-client.js';
import { address } from '../support/txs.js';
import { post } from './clients.js';
import { riggedApi } from './rigged-api.js';

const CHAIN_ID = request(1, 'eth_chainId');
const ANSWER = { jsonrpc: '2.0', id: 1, result: '0x7a69' };

/** Sends a text over both transports, and requires the same reply. */
async function replyTo(url, text) {
  const socket = await RpcSocket.open(url);
  socket.ws.send(text);
  const { status, json } = await postRpc(url, text);
  await expect.poll(() => socket.messages).toEqual([json]);
  expect(status).toBe(200);
  return json;
}

test.each(['', '/', '/v1/rpc', '/v1/rpc/', '/v1/rpc?client=x'])(
  'it is served at "%s", without params too',
  async (path) => {
    const { url } = await riggedApi();
    for (const params of [undefined, null, []]) {
      expect(await replyTo(url + path, JSON.stringify({ ...CHAIN_ID, params }))).toEqual(ANSWER);
    }
  },
);

test('it takes any content type and a byte-order mark, and no other path or method', async () => {
  const { url } = await riggedApi();
  for (const type of ['application/x-www-form-urlencoded', 'text/plain', 'application/json-rpc; charset=UTF-8']) {
    const headers = { 'content-type': type };
    expect((await postRpc(url, `\ufeff${JSON.stringify(CHAIN_ID)}`, { headers })).json).toEqual(ANSWER);
  }
  expect(await (await fetch(url, { method: 'POST', body: Buffer.from(JSON.stringify(CHAIN_ID)) })).json()).toEqual(
    ANSWER,
  );
  expect((await postRpc(`${url}/v1/rpc/key`, CHAIN_ID)).status).toBe(404);
  await expect(RpcSocket.open(`${url}/key`)).rejects.toThrow(/404/);
  const got = await fetch(`${url}/v1/rpc`);
  expect([got.status, gistOf(await got.json())]).toEqual([405, expect.stringMatching(/^-32600: .*by POST/)]);
});

test('each id comes back exactly as it was sent', async () => {
  const { url } = await riggedApi();
  const ids = ['0', '-1.5', 'null', '""', '"\\"\\n"', '"18446744073709551615"', '18446744073709551615'];
  const calls = ids.map((id) => `{"jsonrpc":"2.0","id": ${id} ,"method":"net_version"}`);
  const replies = ids.map((id) => `{"jsonrpc":"2.0","id":${id},"result":"31337"}`);
  expect((await postRpc(url, `[${calls}]`)).text).toBe(`[${replies}]`);
});

test('a batch is answered in order, call by call, and a notification is not answered', async () => {
  const sent = [];
  const endpoint = { call: async (...call) => sent.push(call) && '0x5' };
  const { url } = await riggedApi({ rpc: { endpoint, allow: ['eth_sendRawTransaction'] } });
  const notification = request(undefined, 'eth_sendRawTransaction', '0x01');
  const batch = [request('a', 'eth_blockNumber'), notification, 7, request(undefined, 'nothing'), CHAIN_ID];
  expect(await replyTo(url, JSON.stringify(batch))).toEqual([
    { jsonrpc: '2.0', id: 'a', result: '0x5' },
    { jsonrpc: '2.0', id: null, error: { code: -32600, message: 'invalid request: a call must be a JSON object' } },
    ANSWER,
  ]);
  sent.length = 0;
  for (const body of [notification, [notification]]) {
    expect(await postRpc(url, body)).toMatchObject({ status: 204, text: '' });
  }
  expect(sent).toEqual(Array(2).fill(['eth_sendRawTransaction', ['0x01'], false]));
});

test.each([
  ['', null, /^-32700: parse error/],
  ['{"jsonrpc":', null, /^-32700: parse error/],
  [[], null, /^-32600: .*empty batch/],
  [Array(1001).fill(CHAIN_ID), null, /^-32600: .*1001 calls, and the limit is 1000/],
  ['null', null, /^-32600: .*JSON object/],
  [{ ...CHAIN_ID, id: {} }, null, /^-32600: .*`id`/],
  [{ ...CHAIN_ID, jsonrpc: undefined }, 1, /^-32600: .*`jsonrpc`/],
  [{ jsonrpc: '2.0', method: 1 }, null, /^-32600: .*`method`/],
  [{ ...CHAIN_ID, params: 'x' }, 1, /^-32600: .*`params`/],
  [{ ...CHAIN_ID, params: {} }, 1, /^-32602: .*named arguments/],
  [request(1, 'eth_call'), 1, /^-32601: the method eth_call does not exist\/is not available: .*RPCAllow/],
  [request(1, 'constructor'), 1, /^-32601/],
  [request(1, `\x1b${'x'.repeat(9000)}`), 1, /^-32601: the method "\\u001bx{79}…" does not/],
  [request(1, 'txpool_status', 1), 1, /^-32602: too many arguments, want at most 0/],
  [request(1, 'txpool_contentFrom'), 1, /^-32602: missing value for required argument 0/],
  [request(1, 'txpool_contentFrom', '0x12'), 1, /^-32602: invalid argument 0: .*"0x12" is not 0x and 40 hex/],
  [request(1, 'eth_getTransactionByHash', 5), 1, /^-32602: invalid argument 0: a hash must be a string/],
  [request(1, 'eth_getTransactionBySenderAndNonce', address('a'), '12'), 1, /^-32602: invalid argument 1: .*hex/],
  [request(1, 'eth_newPendingTransactionFilter', 'true'), 1, /^-32602: .*true or false/],
  [request(1, 'eth_getFilterChanges', '0x1'), 1, /^-32000: filter not found$/],
  [
    `{"jsonrpc":"2.0","id":1,"method":"eth_getBalance","params":${'['.repeat(9e4)}${']'.repeat(9e4)}}`,
    1,
    /^-32602: .*nested/,
  ],
  ['['.repeat(200_001), null, /^-32005: .*too many objects and lists/],
])('bad input %# gets its code and its cause', async (body, id, error) => {
  const { url } = await riggedApi();
  const reply = await replyTo(url, typeof body === 'string' ? body : JSON.stringify(body));
  expect([reply.id, gistOf(reply)]).toEqual([id, expect.stringMatching(error)]);
});

test.each([
  [['logs', {}], /^-32601: no "logs" subscription/],
  [[], /^-32602: missing value/],
  [['newHeads', true], /^-32602: too many/],
  [['alchemy_pendingTransactions', { from: address('a') }], /^-32602: .*"from" is not one of fromAddress/],
  [['alchemy_pendingTransactions', { toAddress: ['shop'] }], /^-32602: .*invalid address: "shop"/],
  [['alchemy_pendingTransactions', { toAddress: Array(1001).fill(address('a')) }], /^-32602: .*limit is 1000/],
  [['alchemy_minedTransactions', { addresses: [{}] }], /^-32602: .*needs an address/],
  [['alchemy_minedTransactions', { addresses: [address('a')] }], /^-32602: .*an object with from, to/],
])('a subscription to %j is refused', async (params, error) => {
  const { api, url } = await riggedApi();
  expect(await (await RpcSocket.open(url)).call('eth_subscribe', ...params)).toMatch(error);
  expect(await callerAt(url)('eth_subscribe', ...params)).toMatch(/^-32601: notifications not supported/);
  expect(api.subscribers).toBe(0);
});

test('the token is taken as a bearer, as the password or as the end of the path, encoded or not', async () => {
  const token = 'a/b+c=:%41';
  const { url } = await riggedApi({ token });
  const basic = (login) => ({ authorization: `Basic ${Buffer.from(login).toString('base64')}` });
  const encoded = encodeURIComponent(token);
  const ways = [
    ['', { authorization: `Bearer ${token}` }],
    ...[`:${token}`, `anyone:${encoded}`].map((login) => ['/v1/rpc', basic(login)]),
    ...[`/${encoded}`, `/${token}`, `/v1/rpc/${token}`, `/v1/rpc/${encoded}/?x`].map((path) => [path]),
  ];
  for (const [path, headers] of ways) {
    expect((await postRpc(url + path, CHAIN_ID, { headers })).json).toEqual(ANSWER);
    expect(await (await RpcSocket.open(url + path, headers)).call('eth_chainId')).toBe(ANSWER.result);
  }
  const wrongs = [[''], ['/v1/rpc'], ['/wrong'], [`/v1/rpc/${token}x`], [`/?${token}`], ['', basic(`${encoded}:`)]];
  for (const [path, headers] of wrongs) {
    const { status, json } = await postRpc(url + path, CHAIN_ID, { headers });
    expect([status, gistOf(json)]).toEqual([401, expect.stringMatching(/^-32000: this node needs its API token/)]);
    await expect(RpcSocket.open(url + path, headers)).rejects.toThrow(/401/);
  }
  expect((await postRpc(`${url}/v1/other`, CHAIN_ID)).status).toBe(404);
});

test.each([
  ['GET', '/hunter2', 404, /no route/],
  ['PUT', '/v1/rpc/hunter2', 404, /no route/],
  ['POST', '/v2/rpc/hunter2', 404, /no route/],
  ['POST', '/v1/rpc/hunter2%', 400, /%25/],
])('the refusal of %s %s does not repeat the token', async (method, path, statusCode, message) => {
  const { url } = await riggedApi({ token: 'hunter2' });
  const response = await fetch(url + path, { method });
  const text = await response.text();
  expect(text).not.toContain('hunter2');
  expect(response.status).toBe(statusCode);
  expect(JSON.parse(text)).toMatchObject({ statusCode, message: expect.stringMatching(message) });
});

test('JSON-RPC and GraphQL share one request rate, which a batch does not get round', async () => {
  const { url } = await riggedApi({ rateLimit: 1 });
  const { json } = await postRpc(url, Array(1000).fill(CHAIN_ID));
  const refused = json.filter((reply) => gistOf(reply) === '-32005: too many requests: the limit is 1 a second');
  expect(json[0]).toEqual(ANSWER);
  expect(refused.length).toBeGreaterThan(900);
  const statusesAfter = (first, second) => async () => [(await first()).status, (await second()).status];
  const [rpc, graphql] = [() => postRpc(url, CHAIN_ID), () => post(url, { query: '{ __typename }' })];
  await expect.poll(statusesAfter(rpc, graphql)).toEqual([200, 429]);
  await expect.poll(statusesAfter(graphql, rpc)).toEqual([200, 429]);
});

test('a request from a member of a mesh is shown no part of the view', async () => {
  const { url } = await riggedApi();
  const headers = { 'mempool-mesh-member': '1' };
  const socket = await RpcSocket.open(url, headers);
  const refusal = /^-32601: The endpoint is another mempool-mesh node/;
  expect(await socket.call('eth_subscribe', 'newPendingTransactions')).toMatch(refusal);
  expect(gistOf((await postRpc(url, request(1, 'txpool_content'), { headers })).json)).toMatch(refusal);
  expect(await socket.call('web3_clientVersion')).toBe('mempool-mesh/v0');
});
