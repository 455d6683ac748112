import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { AbiCoder, concat, id, toBeHex } from 'ethers';
import { getIntrospectionQuery } from 'graphql';
import { expect, onTestFinished, test } from 'vitest';
import { address, signedTx } from '../support/txs.js';
import { errorOf, post, Socket, spell } from './clients.js';
import { hashesOf, manyTxs, riggedApi } from './rigged-api.js';

const HASH = `0x${'1'.repeat(64)}`;
const ALL = 'subscription { memPool { hash } }';
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const exceeded = (what, limit) => new RegExp(`^LIMIT_EXCEEDED: .*${what}.*${limit}`);

/** A TCP connection that has asked for something and reads nothing. */
async function askAndIgnore(url, query) {
  const body = JSON.stringify({ query });
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.write('POST /v1/graphql HTTP/1.1\r\nhost: node\r\ncontent-type: application/json\r\n');
  socket.write(`content-length: ${body.length}\r\n\r\n${body}`);
  await once(socket, 'readable');
  return socket;
}

test('documents past a limit are refused over both transports, and honest ones pass', async () => {
  const { url } = await riggedApi();
  const socket = await Socket.open(url);
  const doubling = times(30, (n) => `fragment F${n} on MemPoolTx { ...F${n + 1} ...F${n + 1} }`).join(' ');
  const cases = [
    [`{ ${'a { '.repeat(20)} b ${'}'.repeat(20)} }`, '', exceeded('too deep', 20)],
    [`{ ${'a { '.repeat(8000)} b ${'}'.repeat(8000)} }`, '', exceeded('too deep', '')],
    [`{ ${times(101, (n) => `a${n}: f${n}`)} }`, '', exceeded('aliases', 100)],
    [`{ ${times(17, (n) => `a${n}: input`)} }`, '', exceeded('input is selected too many times', 16)],
    ['{ ...F0 }', doubling, exceeded('selections', 2000)],
    [`{ call(abi: [${'"" '.repeat(25_000)}]) { name } }`, '', exceeded('25000 tokens', '')],
    [`{ call(abi: [${'"f()" '.repeat(257)}]) { name } }`, '', exceeded('ABI has 257 entries', 256)],
    [`{ call(abi: "${'f'.repeat(131_073)}()") { name } }`, '', exceeded('ABI has 131075 characters', 131_072)],
  ];
  for (const [selections, fragments, error] of cases) {
    expect(await socket.errorOf(`subscription { memPool ${selections} } ${fragments}`)).toMatch(error);
    // The pool is empty, and the error must not wait for a row.
    expect(await errorOf(url, `{ pendingWithMoreThan(x: 0) ${selections} } ${fragments}`)).toMatch(error);
  }
  expect(await errorOf(url, getIntrospectionQuery())).toBeUndefined();
  expect(await errorOf(url, `{ ${times(100, (n) => `t${n}: tx(hash: "${HASH}") { hash pool }`)} }`)).toBeUndefined();
});

test('a filter with every list full fits in a request, and one entry or a larger body does not', async () => {
  const { url } = await riggedApi();
  const list = (digits, count = 10_000) => times(count, (n) => `0x${n.toString(16).padStart(digits, '0')}`);
  const filter = { hash: list(64), from: list(40), to: list(40), address: list(40), selector: list(8) };
  const page = 'query ($filter: TxFilter) { txs(filter: $filter) { next } }';
  expect(await errorOf(url, page, { filter })).toBeUndefined();
  expect(await errorOf(url, page, { filter: { to: list(40, 10_001) } })).toMatch(exceeded('10001 entries', 10_000));

  const socket = await Socket.open(url);
  await socket.subscribe('subscription ($filter: TxFilter) { txEvents(filter: $filter) { id } }', { filter });
  socket.start(' '.repeat(4 * 2 ** 20));
  expect(await socket.closed).toMatch(/^1009/);

  const small = await riggedApi({ limits: { bodyBytes: 1000 } });
  const { status, errors } = await post(small.url, { query: ' '.repeat(1000) });
  expect([status, spell(errors[0])]).toEqual([413, expect.stringMatching(exceeded('too large', 1000))]);
});

test('a request whose body never comes is ended', async () => {
  const { url } = await riggedApi({ limits: { requestTime: 50 } });
  const headers = { 'content-type': 'application/json', 'content-length': 100 };
  const sent = request(`${url}/v1/graphql`, { method: 'POST', headers }).on('error', () => {});
  let status;
  sent
    .on('response', ({ statusCode }) => {
      status = statusCode;
    })
    .write('{');
  await expect.poll(() => status, { timeout: 30_000 }).toBe(408);
});

test('a whole-pool query always fits, but not several, nor a long page or a long answer on a WebSocket', async () => {
  const { rig, url, ask } = await riggedApi({ limits: { extraRows: 100, socketAnswerBytes: 100_000 } });
  const txs = manyTxs(3000);
  rig.hold('local', txs);
  const whole = 'pendingForMoreThan(x: "0s") { hash }';
  expect(hashesOf(await ask(`{ ${whole} }`))).toEqual(hashesOf(txs));
  expect(await errorOf(url, `{ ${whole} again: ${whole} }`)).toMatch(exceeded('too many rows', 3100));
  expect(await errorOf(url, '{ txs(first: 1001) { next } }')).toMatch(exceeded('page of 1001', 1000));

  const socket = await Socket.open(url);
  expect(await socket.errorOf(`{ ${whole} }`)).toMatch(exceeded('ask over HTTP', 100_000));
  const page = socket.start('{ txs(first: 1000, orderBy: OLDEST) { items { hash } } }');
  await expect.poll(() => page.isComplete).toBe(true);
  expect(hashesOf(page.events[0].items)).toEqual(hashesOf(txs.slice(0, 1000)));
});

test.each([
  ['leaves', 600_000],
  ['stalls', 1000],
])('a reader of a long answer holds its rows until it %s', async (how, stallTime) => {
  const { rig, url } = await riggedApi({ limits: { streamedRows: 1100, stallTime } });
  rig.hold('local', manyTxs(1000, { inputBytes: 30_000 }));
  const reader = await askAndIgnore(url, '{ pendingWithMoreThan(x: 0) { input } }');
  const another = () => errorOf(url, '{ pendingWithMoreThan(x: 0) { nonce } }');
  if (how === 'leaves') {
    expect(await another()).toMatch(exceeded('rows being sent', 1100));
    reader.destroy();
  }
  await expect.poll(another).toBeUndefined();
});

test('waiting calls are bounded, and a client that leaves frees its place', async () => {
  const asked = [];
  const chain = { findMined: async (hash) => asked.push(hash) && null, nextNonceOf: () => new Promise(() => {}) };
  const { url } = await riggedApi({ chain, limits: { waitingCalls: 2, lookUpTime: 20 } });
  const wait = (timeout) => `{ waitForTx(hash: "${HASH}", timeout: "${timeout}") { hash } }`;
  expect(await errorOf(url, wait('10m1s'))).toMatch(exceeded('timeout', '10m0s'));
  expect(await errorOf(url, `{ account(address: "${address('new')}") { nextNonce } }`)).toMatch(
    /^TIMEOUT: the Ethereum node/,
  );

  const socket = await Socket.open(url);
  for (const leaver of ['http', 'socket']) {
    asked.length = 0;
    const controller = new AbortController();
    post(url, { query: wait('10m') }, controller).catch(() => {});
    const operation = socket.start(wait('10m'));
    await expect.poll(() => asked).toHaveLength(2);
    expect(await errorOf(url, wait('1ms'))).toMatch(exceeded('waiting calls', 2));
    if (leaver === 'http') controller.abort();
    else await socket.stop(operation);
    await expect.poll(() => errorOf(url, wait('1ms'))).toMatch(/^TIMEOUT/);
    controller.abort();
    await socket.stop(operation);
  }
});

test('subscriptions and their filters are bounded, and ending one frees its place', async () => {
  const { api, url } = await riggedApi({ limits: { operationsPerSocket: 2, subscriptions: 3, subscribedEntries: 2 } });
  const [one, two] = [await Socket.open(url), await Socket.open(url)];
  const typed = (types) => `subscription { txEvents(filter: { type: [${types}] }) { id } }`;
  const first = await one.subscribe(typed([0, 1]));
  expect(await two.errorOf(typed([2]))).toMatch(exceeded('filter entries', 2));
  await one.subscribe(ALL);
  expect(await one.errorOf(ALL)).toMatch(exceeded('on this connection', 2));
  await two.subscribe(ALL);
  expect(await two.errorOf(ALL)).toMatch(exceeded('on this node', 3));

  await one.stop(first);
  await two.subscribe(typed([2]));
  expect(api.subscribers).toBe(3);
  two.ws.terminate();
  await expect.poll(() => api.subscribers).toBe(1);
});

test('distinct selections are bounded, and equal ones count once however they are written', async () => {
  const { url } = await riggedApi({ limits: { selectionBytes: 30_000 } });
  const socket = await Socket.open(url);
  const same = [ALL, 'subscription { memPool { ... { hash } nonce @skip(if: true) } }'];
  const running = [await socket.subscribe(same[0]), await socket.subscribe(same[1])];
  const other = 'subscription { memPool { nonce } }';
  for (const subscription of running) {
    expect(await socket.errorOf(other)).toMatch(exceeded('distinct selections', 30_000));
    await socket.stop(subscription);
  }
  await socket.subscribe(other);
});

test('WebSockets and connections are bounded, and a silent WebSocket is closed', async () => {
  const { url } = await riggedApi({ limits: { sockets: 2, connections: 3 } });
  const [first] = [await Socket.open(url), await Socket.open(url)];
  await expect(Socket.open(url)).rejects.toThrow(/503/);
  await askAndIgnore(url, '{ __typename }');
  await expect(post(url, { query: '{ __typename }' })).rejects.toThrow();
  first.ws.close();
  await expect.poll(() => Socket.open(url).then(({ ws }) => ws.readyState)).toBe(first.ws.OPEN);

  const impatient = await riggedApi({ limits: { initTime: 20 } });
  expect(await new Socket(impatient.url).closed).toBe('4408 no connection_init in time');
});

test('input whose offsets all point at one long value is not decoded', async () => {
  const { rig, ask } = await riggedApi();
  const word = (value) => toBeHex(value, 32);
  const selector = id('f(bytes[])').slice(0, 10);
  const shared = [word(32), word(200), ...times(200, () => word(200 * 32)), word(6400), `0x${'ab'.repeat(6400)}`];
  const honest = AbiCoder.defaultAbiCoder().encode(['bytes[]'], [times(200, () => '0xab')]);
  const txs = [shared, [honest]].map((words, nonce) =>
    signedTx('alice', { nonce, data: concat([selector, ...words]) }),
  );
  rig.hold('local', txs);
  expect(await ask(`{ pendingFrom(addr: "${txs[0].from}") { call(abi: "f(bytes[])") { name } } }`)).toEqual([
    { call: null },
    { call: { name: 'f' } },
  ]);
});
