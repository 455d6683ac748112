import { describe, expect, onTestFinished, test } from 'vitest';
import { backOff } from '../../src/common/back-off.js';
import { Rpc } from '../../src/upstream/rpc/index.js';
import { serve } from './fake-node.js';
import { failure, NO_SUCH_METHOD, startChain, watch } from './harness.js';

const NUMBERS = Array.from({ length: 250 }, (_, n) => n);
const ECHOES = NUMBERS.map((n) => ['echo', n]);
const echo = ({ id, params }) => ({ id, result: params[0] });
const echoAll = (body) => (Array.isArray(body) ? body.map(echo).reverse() : echo(body));

/** An `Rpc` on a server that answers with what `reply` returns. */
async function rpcFor(reply, concurrency = 4) {
  const url = await serve(async (body, response) => response.end(JSON.stringify(await reply(body, response))));
  const rpc = new Rpc({ url, concurrency, timeout: 60_000 });
  onTestFinished(() => rpc.close());
  return rpc;
}

describe('a batch', () => {
  const tooLarge = (code) => ({ id: null, ...failure(code, 'batch too large') });

  test.each([
    ["Erigon's cap, which it never exceeds", 100, () => expect.unreachable()],
    ["a cap in geth's words", 30, () => [{ ...tooLarge(-32600), id: 0 }]],
    ["a cap in Besu's words", 30, () => tooLarge(-32005)],
    ['a rate limit that no large batch can meet', 30, (response) => void response.writeHead(429)],
    ['a cap on the size of a request', 10, (response) => void response.writeHead(413)],
    ['an endpoint that takes no batches', 0, () => tooLarge(-32600)],
  ])('gets all its results under %s', async (_, cap, refuse) => {
    let refusals = 0;
    const rpc = await rpcFor((body, response) => (body.length > cap && ++refusals ? refuse(response) : echoAll(body)));
    expect(await rpc.batch(ECHOES)).toEqual(NUMBERS);
    refusals = 0;
    expect(await rpc.batch(ECHOES)).toEqual(NUMBERS);
    expect(refusals).toBe(0);
  });

  test.each([
    ['limited with -32005', failure(-32005, 'limit exceeded')],
    ['limited with 429', failure(429, 'over capacity')],
    ['limited in words only', failure(-32007, '100/second request limit reached')],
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
