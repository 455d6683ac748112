import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { listen } from '../../scripts/devnet/index.js';
import { backOff } from '../../src/common/back-off.js';
import { Rpc } from '../../src/upstream/rpc/index.js';
import { rpcFor } from './fake-node.js';
import { failure, NO_SUCH_METHOD, startChain, watch } from './harness.js';

const NUMBERS = Array.from({ length: 250 }, (_, n) => n);
const ECHOES = NUMBERS.map((n) => ['echo', n]);
const echo = ({ id, params }) => ({ id, result: params[0] ?? null });
const echoAll = (body) => (Array.isArray(body) ? body.map(echo).reverse() : echo(body));

describe('a batch', () => {
  const tooLarge = (code) => ({ id: null, ...failure(code, 'batch too large') });

  const eachWith = (status, refusal) => (response, body) => {
    response.writeHead(status);
    return body.map(({ id }) => ({ id, ...refusal }));
  };
  const NOT_IN_PLAN = failure(31, 'upgrade your plan');

  test.each([
    ["Erigon's cap, which it never exceeds", 100, () => expect.unreachable()],
    ["a cap in geth's words", 30, () => [{ ...tooLarge(-32600), id: 0 }]],
    ["a cap in Besu's words", 30, () => tooLarge(-32005)],
    ['a rate limit that no large batch can meet', 30, (response) => void response.writeHead(429)],
    ['a cap on the size of a request', 10, (response) => void response.writeHead(413)],
    ['an endpoint that takes no batches', 0, () => tooLarge(-32600)],
    ['a cap refused item by item', 3, eachWith(200, NOT_IN_PLAN)],
    ['a cap refused item by item, with status 500', 3, eachWith(500, NOT_IN_PLAN)],
    ['a cap refused item by item, as a rate limit', 30, eachWith(200, failure(-32005, 'limit exceeded'))],
    ['no batches, refused item by item as unknown methods', 0, eachWith(200, NO_SUCH_METHOD)],
    ['a cap refused with a bare status 500', 30, (response) => void response.writeHead(500)],
    ['a cap refused with status 402', 30, (response) => void response.writeHead(402)],
    ['a cap refused with an empty list', 30, () => []],
  ])('gets all its results under %s', async (_, cap, refuse) => {
    let refusals = 0;
    const rpc = await rpcFor((body, response) =>
      body.length > cap && ++refusals ? refuse(response, body) : echoAll(body),
    );
    expect(await rpc.batch(ECHOES)).toEqual(NUMBERS);
    refusals = 0;
    expect(await rpc.batch(ECHOES)).toEqual(NUMBERS);
    expect(refusals).toBe(0);
  });

  test.each([
    ['limited with -32005', failure(-32005, 'limit exceeded')],
    ['limited with 429', failure(429, 'over capacity')],
    ['limited in words only', failure(-32007, '100/second request limit reached')],
    ['limited with no id and no wrapper', { id: undefined, code: -32005 }],
    ['too large a reply', failure(-32003, 'response too large')],
    ['left out', null],
  ])('asks again for only those items that were %s', async (_, refusal) => {
    const answered = [];
    const rpc = await rpcFor((body) =>
      body.flatMap((call, i) => {
        if (i >= 40) return refusal === null ? [] : { id: call.id, ...refusal };
        answered.push(call.params[0]);
        return echo(call);
      }),
    );
    expect(await rpc.batch(ECHOES)).toEqual(NUMBERS);
    expect(answered).toHaveLength(NUMBERS.length);
  });

  test('gets all its results when the items past a cap are refused in unknown words', async () => {
    const rpc = await rpcFor((body) =>
      Array.isArray(body) ? body.map((call, i) => (i < 30 ? echo(call) : { id: call.id, ...NOT_IN_PLAN })) : echo(body),
    );
    expect(await rpc.batch(ECHOES)).toEqual(NUMBERS);
  });

  test('takes ids as text and repeated items, and asks again for one that was answered in two ways', async () => {
    const rpc = await rpcFor((body) => {
      if (!Array.isArray(body)) return echo(body);
      const [first, second, third] = body.map(echo);
      return [{ ...third, id: '2' }, first, first, second, { ...second, result: 'wrong' }];
    });
    expect(await rpc.batch(ECHOES.slice(0, 3))).toEqual([0, 1, 2]);
  });

  test('keeps its size when every call would fail alone too, or after one passing fault', async () => {
    const sizes = [];
    let refusal = ({ id }) => ({ id, ...failure(-32000, `still indexing (trace ${sizes.length}f)`) });
    const rpc = await rpcFor((body) => {
      sizes.push(body.length ?? 1);
      return Array.isArray(body) ? body.map(refusal) : refusal(body);
    });
    const calls = ECHOES.slice(0, 100);
    expect(await rpc.batch(calls)).toMatchObject(calls.map(() => ({ fault: 'refused' })));
    refusal = (call) => (sizes.length === 4 ? { id: call.id, ...failure(-32603, 'oops') } : echo(call));
    for (let i = 0; i < 2; i++) expect(await rpc.batch(calls)).toEqual(NUMBERS.slice(0, 100));
    expect(sizes).toEqual([100, 1, 100, 100, 1, 99]);
  });

  test("keeps one item's error apart from the others' results", async () => {
    const rpc = await rpcFor(([first, ...rest]) => [{ id: first.id, ...NO_SUCH_METHOD }, ...rest.map(echo)]);
    expect(await rpc.batch(ECHOES.slice(0, 3))).toMatchObject([{ fault: 'unsupported' }, 1, 2]);
  });
});

describe('HTTP 429', () => {
  test.each([
    ['seconds', () => '1'],
    ['a date', () => new Date(Date.now() + 2_000).toUTCString()],
  ])('holds back every call for as long as Retry-After says in %s', async (_, retryAfter) => {
    const times = [];
    const rpc = await rpcFor((body, response) => {
      if (times.push(Date.now()) > 1) return echo(body);
      response.writeHead(429, { 'retry-after': retryAfter() });
      return 'slow down';
    }, 1);
    expect(await Promise.all([rpc.call('echo', 1), rpc.call('echo', 2)])).toEqual([1, 2]);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(1_000);
  });

  test('with a long Retry-After fails calls without sending them', async () => {
    let requests = 0;
    const rpc = await rpcFor((_, response) => {
      requests++;
      response.writeHead(429, { 'retry-after': '600' });
    });
    await expect(rpc.call('echo', 1)).rejects.toThrow('echo: HTTP 429');
    await expect(rpc.call('echo', 2)).rejects.toThrow('echo: HTTP 429');
    expect(requests).toBe(1);
  });

  test('on every third request loses no transaction and no block', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    hooks.txpool_content = () => NO_SUCH_METHOD;
    hooks.eth_newPendingTransactionFilter = ({ method }, forward) => forward({ method, params: [] });
    const node = await watch(proxy.url);
    let requests = 0;
    proxy.onHttp = async ({ response }, forward) =>
      requests++ % 3 === 0 ? response.writeHead(429).end() : response.end(await forward());
    const txs = [];
    for (let i = 0; i < 20; i++) txs.push(await wallet.send());
    await expect.poll(() => node.pool.view.size('pending')).toBe(txs.length);
    await anvil.mine(3);
    await node.untilHead(3);
    expect(txs.map(node.kindsOf)).toEqual(txs.map(() => ['PENDING', 'CONFIRMED']));
    expect(node.problems()).toContain('The endpoint is limiting requests');
  });
});

test('on a WebSocket, calls that are limited with no id are asked again', async () => {
  const server = createServer();
  const refused = new Set();
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data) => {
      const call = JSON.parse(String(data));
      const isFirstTry = !refused.has(call.params[0]) && refused.add(call.params[0]);
      socket.send(JSON.stringify(isFirstTry ? { code: -32005 } : echo(call)));
    }),
  );
  onTestFinished(() => void server.close());
  const rpc = new Rpc({ url: `ws://127.0.0.1:${await listen(server)}`, concurrency: 4, timeout: 2_000 });
  onTestFinished(() => rpc.close());
  expect(await rpc.call('echo', 7)).toBe(7);
  expect(await rpc.batch(ECHOES.slice(0, 3))).toEqual([0, 1, 2]);
});

describe('HTTP 402', () => {
  test('is a used-up quota, which holds back every call and is told in its own words', async () => {
    let requests = 0;
    const rpc = await rpcFor((_, response) => {
      requests++;
      response.writeHead(402);
      return failure(-32000, 'daily credits are used up');
    });
    const refusal = { fault: 'limited', message: expect.stringContaining('HTTP 402: daily credits are used up') };
    expect(await rpc.batch(ECHOES.slice(0, 3))).toMatchObject([refusal, refusal, refusal]);
    const before = requests;
    await expect(rpc.call('echo', 1)).rejects.toMatchObject(refusal);
    expect(requests).toBe(before);
  });

  test('for one method holds back no other', async () => {
    const { proxy, wallet } = await startChain();
    proxy.onHttp = async ({ calls, response }, forward) =>
      calls[0].method === 'txpool_content'
        ? response.writeHead(402).end('Paid plans only')
        : response.end(await forward());
    const node = await watch(proxy.url);
    await node.until(await wallet.send(), 'pending');
    expect(node.warnings()).toEqual([expect.stringMatching(/gives no pool snapshots.*Paid plans only/)]);
  });
});

test("connections stay far below Besu's 80 at any concurrency, and idle ones go while a slow call waits on", async () => {
  const open = new Set();
  let most = 0;
  const rpc = await rpcFor(async (body, { socket }) => {
    if (!open.has(socket)) open.add(socket.on('close', () => open.delete(socket)));
    most = Math.max(most, open.size);
    // Like Besu, it does not say that it will close an idle connection, and never does.
    socket.server.keepAliveTimeout = 0;
    if (body.params[0] === 0) await expect.poll(() => most > 1 && open.size).toBe(1);
    return echo(body);
  }, 640);
  expect(await Promise.all(NUMBERS.map((n) => rpc.call('echo', n)))).toEqual(NUMBERS);
  expect(most).toBeLessThanOrEqual(16);
});

test('no more requests are in flight than allowed', async () => {
  let inFlight = 0;
  let most = 0;
  const rpc = await rpcFor(async (body) => {
    most = Math.max(most, ++inFlight);
    await expect.poll(() => most).toBeGreaterThanOrEqual(3);
    inFlight--;
    return echo(body);
  }, 3);
  await Promise.all(NUMBERS.slice(0, 20).map((n) => rpc.call('echo', n)));
  expect(most).toBe(3);
});

test('a back-off doubles up to its bound, with jitter', () => {
  for (const [failures, ceiling] of Object.entries({ 1: 100, 2: 200, 3: 400, 5000: 1_000 })) {
    const waits = NUMBERS.map(() => backOff(Number(failures), 100, 1_000));
    expect(Math.min(...waits)).toBeGreaterThanOrEqual(ceiling / 2);
    expect(Math.max(...waits)).toBeLessThanOrEqual(ceiling);
    expect(new Set(waits).size).toBeGreaterThan(1);
  }
});
