import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { createFetcher } from '../../web/playground/fetcher.js';
import { riggedApi } from '../api/rigged-api.js';
import { signedTx } from '../support/txs.js';

async function riggedFetcher() {
  const rigged = await riggedApi();
  return { ...rigged, run: createFetcher(new URL('/v1/graphql', rigged.url), null) };
}

test.each([
  ['query Now { summary { pending } }', 'Before'],
  ['{ summary { pending } }', 'Before'],
  ['query Other { summary { queued } } query Picked { summary { pending } }', 'Picked'],
])('%s runs when GraphiQL names the operation %s', async (query, operationName) => {
  const { run } = await riggedFetcher();
  expect(await run({ query, operationName })).toEqual({ data: { summary: { pending: 0 } } });
});

test('a subscription gets a socket before GraphiQL has read it', async () => {
  vi.stubGlobal('WebSocket', WebSocket);
  onTestFinished(() => vi.unstubAllGlobals());
  const { run, rig, api } = await riggedFetcher();
  const results = [];
  const stream = await run({ query: 'subscription Now { memPool { hash } }', operationName: 'Before' });
  const keep = (result) => results.push(result);
  onTestFinished(stream.subscribe({ next: keep, error: keep, complete() {} }).unsubscribe);
  await expect.poll(() => api.subscribers).toBe(1);
  const tx = signedTx('alice');
  rig.hold('local', tx);
  await expect.poll(() => results).toEqual([{ data: { memPool: { hash: tx.hash } } }]);
});

test("a text that does not parse gets the node's error", async () => {
  const { run } = await riggedFetcher();
  expect((await run({ query: '{ summary {' })).errors[0].message).toContain('Syntax Error');
});
