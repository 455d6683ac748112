import { expect, test } from 'vitest';
import { MempoolClient, MempoolListener } from '../../src/client/index.js';
import { scriptedNode } from './scripted-node.js';

const address = `0x${'1'.repeat(40)}`;
const refusal = (words) => ({ name: 'MempoolError', code: 'BAD_INPUT', message: expect.stringContaining(words) });

test.each([
  ['MempoolClient', [], { timeOut: 5 }, 'timeOut', 'timeout'],
  ['MempoolListener', [], { onerror() {} }, 'onerror', 'onError'],
  ['listen', [], { address, abi: ['function f()'], function: 'f' }, 'function', 'functionName'],
  ['events', [], { address }, 'address', 'filter.address'],
  ['events', [], { address: undefined }, 'address', 'filter.address'],
  ['events', [], { addresses: [address] }, 'addresses', 'filter.address'],
  ['events', [], { kind: ['PENDING'] }, 'kind', 'kinds'],
  ['events', [], { filter: { addresses: [address] } }, 'filter.addresses', 'filter.address'],
  ['events', [], { filter: { kinds: ['PENDING'] } }, 'filter.kinds', 'kinds'],
  ['txs', [], { order_by: 'OLDEST' }, 'order_by', 'orderBy'],
  ['txs', [], { filter: { mintip: '1' } }, 'filter.mintip', 'filter.minTip'],
  ['history', [], { filters: {} }, 'filters', 'filter'],
  ['history', [], { filter: { toString: 1 } }, 'filter.toString', ''],
  ['waitForTx', ['0x'], { confirmation: 12 }, 'confirmation', 'confirmations'],
  ['query', ['{ a }', {}], { singal: null }, 'singal', 'signal'],
  ['addToList', ['a', []], { progress: null }, 'progress', 'onProgress'],
  ['putWebhook', ['a', 'http://127.0.0.1'], { list: 'a' }, 'list', 'filter.list'],
  ['txAt', [address, 0], { singal: null }, 'singal', 'signal'],
  ...['tx', 'eventsOf', 'account'].map((method) => [method, ['0x'], { timeout: 1 }, 'timeout', 'signal']),
  ...['feeEstimate', 'sources'].map((method) => [method, [], { timeout: 1 }, 'timeout', 'signal']),
])('%s(%j, %j) is refused before anything is sent', async (method, first, options, wrong, nearest) => {
  const node = await scriptedNode();
  const call = async () => {
    if (method === 'MempoolClient') return new MempoolClient(node.url, options);
    if (method === 'MempoolListener') return new MempoolListener(node.url, options);
    if (method === 'listen') return new MempoolListener(node.url).listen(options, () => {});
    if (method === 'events') return new MempoolClient(node.url).events(options).next();
    return new MempoolClient(node.url)[method](...first, options);
  };
  await expect(call()).rejects.toMatchObject(refusal(`${method} has no option "${wrong}": the nearest is "${nearest}`));
  expect([node.queries, node.sessions]).toEqual([[], []]);
});

test.each([
  ['a string', address],
  ['a number', 12],
  ['a list', []],
  ['a Map', new Map([['address', [address]]])],
  ['a promise', Promise.resolve({})],
  ['a signal', new AbortController().signal],
])('%s does not pass for no options, or for no filter', async (_, given) => {
  const client = new MempoolClient((await scriptedNode()).url);
  await expect(client.events(given).ready).rejects.toThrow('events takes its options as an object');
  await expect(client.events({ filter: given }).ready).rejects.toThrow('events takes its filter as an object');
});
