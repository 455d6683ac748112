import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { newFilterId } from '../../src/api/rpc/filters/filter-id.js';
import { parseCheckpoint } from '../../src/events/checkpoint.js';
import { inMemory } from '../history/support.js';
import { MINUTE } from '../pool/rig.js';
import { callerAt } from '../support/rpc-client.js';
import { riggedApi } from './rigged-api.js';

const NOT_FOUND = '-32000: filter not found';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance', 'Date'] });
  onTestFinished(() => vi.useRealTimers());
});

/** An id whose node has gone. */
const orphan = () =>
  newFilterId({ hasBodies: false, node: 'a'.repeat(12), run: 'b'.repeat(8), createdAt: Date.now() }).id;
const pass = (minutes) => vi.advanceTimersByTime(minutes * MINUTE);

async function start() {
  const status = { healthy: true };
  const { api, url } = await riggedApi({ status });
  return { api, status, poll: (id) => callerAt(url)('eth_getFilterChanges', id) };
}

test('a filter that has been idle for longer than a take-over repeats is not found, then or later', async () => {
  const { poll } = await start();
  const old = orphan();
  pass(4);
  const recent = orphan();
  pass(4);
  expect([await poll(old), await poll(old), await poll(recent)]).toEqual([NOT_FOUND, NOT_FOUND, []]);
});

test('an old filter is taken over only if a peer has asked about it lately', async () => {
  const { api, poll } = await start();
  const [polled, abandoned] = [orphan(), orphan()];
  await api.answerFilter({ kind: 'peek', id: abandoned });
  for (let round = 0; round < 5; round++) {
    pass(5);
    expect(await api.answerFilter({ kind: 'peek', id: polled })).toEqual({ kind: 'unknown' });
  }
  pass(5);
  expect([await poll(polled), await poll(abandoned)]).toEqual([[], NOT_FOUND]);
  for (const _ of [1, 2]) expect(await api.answerFilter({ kind: 'peek', id: abandoned })).toEqual({ kind: 'gone' });
});

test('a node that was out of touch takes a filter over once it has heard of its polls again', async () => {
  const { api, poll } = await start();
  const id = orphan();
  pass(10);
  expect(await api.answerFilter({ kind: 'peek', id })).toEqual({ kind: 'gone' });
  expect(await api.answerFilter({ kind: 'peek', id })).toEqual({ kind: 'unknown' });
  expect(await poll(id)).toEqual([]);
});

test('polls that an unhealthy node refuses do not keep a filter alive', async () => {
  const { status, poll } = await start();
  const id = orphan();
  status.healthy = false;
  pass(4);
  expect(await poll(id)).toMatch(/^-32002: this node is not healthy/);
  pass(4);
  status.healthy = true;
  expect(await poll(id)).toBe(NOT_FOUND);
});

test('a filter that expired before a restart is not taken over after it', async () => {
  const { reopen } = inMemory();
  async function run(limits, work) {
    const { store } = reopen();
    const opening = { store, resumption: store.resumption, checkpoint: parseCheckpoint(store.resumption.checkpoint) };
    const { api, rig, events, url } = await riggedApi({ opening, limits });
    const result = await work(callerAt(url), api);
    rig.wait(1000);
    await Promise.all([api.stop(), events.stop()]);
    return result;
  }
  const expired = await run({ filterIdleTime: 20 }, async (call, api) => {
    const id = await call('eth_newPendingTransactionFilter');
    await expect.poll(() => api.subscribers).toBe(0);
    return id;
  });
  const alive = await run({}, (call) => call('eth_newPendingTransactionFilter'));
  const answers = await run({}, (call) => Promise.all([expired, alive].map((id) => call('eth_getFilterChanges', id))));
  expect(answers).toEqual([NOT_FOUND, []]);
});

test('a node that is stopping does not tell its peers that its filters have ended', async () => {
  const { api, url } = await riggedApi();
  const id = await callerAt(url)('eth_newPendingTransactionFilter');
  await api.stop();
  for (const request of [{ kind: 'peek', id }, ...[id, orphan()].map((one) => ({ kind: 'adopt', id: one }))]) {
    expect(await api.answerFilter(request)).toEqual({ kind: 'unknown' });
  }
  expect(api.subscribers).toBe(0);
});

test('a node that has just started takes an old filter over, since it could not have heard of its polls', async () => {
  const id = orphan();
  pass(60);
  expect(await (await start()).poll(id)).toEqual([]);
});
