import { id, toQuantity } from 'ethers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { emptyBlock, FakeNode, rpcTx } from './fake-node.js';
import { watch } from './harness.js';

/** `time` is in seconds, and follows the number unless it is given. */
const after = (parent, number, fork = '', time = number) => ({
  ...emptyBlock(number, id(`${number}${fork}`)),
  parentHash: parent.hash,
  timestamp: toQuantity(time),
});

function grown(blocks, numbers, fork = '', time = undefined) {
  const chain = [...blocks];
  for (const number of numbers) chain.push(after(chain.at(-1), number, fork, time));
  return chain;
}

const START = grown([emptyBlock(1)], [2]);

/** One URL. `url.route(which)` gives the chain of the server that answers, and `url.final` is its tag. */
async function startBalancer(blocks, { isDevelopment = true, ...options } = {}) {
  const fake = await FakeNode.start(isDevelopment ? 31337 : 777);
  fake.blocks = blocks;
  const answer = fake.answer.bind(fake);
  const url = { route: () => blocks, final: START[0], polls: 0, lookUps: 0, find: () => null };
  fake.answer = (method, params) => {
    if (method === 'eth_getTransactionByHash') return url.find(++url.lookUps);
    if (method === 'web3_clientVersion' && !isDevelopment) return 'Geth';
    if (method === 'eth_blockNumber') return url.route('number').at(-1).number;
    if (!method.startsWith('eth_getBlockBy')) return answer(method, params);
    const [which] = params;
    if (which === 'finalized') return url.final;
    if (which === 'latest') url.polls++;
    const chain = url.route(which);
    return which === 'latest'
      ? chain.at(-1)
      : (chain.find(({ number, hash }) => [number, hash].includes(which)) ?? null);
  };
  const node = await watch(fake.url, options);
  const polled = (times) => {
    const target = url.polls + times;
    return expect.poll(() => url.polls).toBeGreaterThanOrEqual(target);
  };
  const untilAt = (chain) => expect.poll(() => node.pool.view.head.hash).toBe(chain.at(-1).hash);
  return { fake, url, node, polled, untilAt, applied: () => node.blocks.map(({ hash }) => hash) };
}

function skippableClock() {
  const now = performance.now.bind(performance);
  let skipped = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  onTestFinished(() => spy.mockRestore());
  return (time) => {
    skipped += time;
  };
}

const hashesOf = (chain) => chain.map(({ hash }) => hash);

test('an orphan with a higher number and an earlier time takes no block back', async () => {
  const chain = grown(START, [3], '', 10);
  const stuck = grown(START, [3, 4], 'orphan');
  const { url, polled, applied } = await startBalancer(chain);
  url.route = () => (url.polls % 2 ? stuck : chain);
  await polled(30);
  expect(applied()).toEqual(hashesOf(chain.slice(1)));
});

test('an orphan that is higher than our head takes no block back while we are catching up', async () => {
  const ours = grown(START, [3]);
  const chain = grown(ours, [4, 5, 6]);
  const stuck = grown(START, [3, 4], 'orphan');
  const { url, polled, untilAt, applied } = await startBalancer(ours);
  const first = url.polls + 1;
  url.route = (which) => {
    if (url.polls < first) return ours;
    if ((url.polls - first) % 2) return stuck;
    return which === 'latest' ? chain : ours;
  };
  await polled(30);
  url.route = () => chain;
  await untilAt(chain);
  expect(applied()).toEqual(hashesOf(chain.slice(1)));
});

test('a branch that skips the number of the finalized block is not made final', async () => {
  const chain = grown(START, [3, 4, 6, 7]);
  const stuck = grown(START, [3, 5], 'orphan');
  const { url, node, polled, untilAt } = await startBalancer(START);
  url.final = chain[3];
  url.route = () => stuck;
  await untilAt(stuck);
  await polled(2);
  expect(node.pool.view.finalized).toBe(1);
  url.route = () => chain;
  await expect.poll(() => node.pool.view.finalized).toBe(4);
  expect(node.warnings()).toEqual([]);
});

test('a server that is stuck on our head does not keep us from the branch that goes on', async () => {
  const stuck = grown(START, [3], 'orphan');
  let chain = grown(START, [3, 4]);
  const { url, node, polled } = await startBalancer(stuck, { confirmations: 1 });
  url.route = (which) => (which === 'latest' && url.polls % 2 ? stuck : chain);
  await polled(30);
  expect(node.pool.view.head.hash).toBe(stuck.at(-1).hash);
  while (node.pool.view.head.number === 3 && chain.length < 100) {
    expect(node.upstream.isAtHead).toBe(false);
    chain = grown(chain, [chain.length + 1]);
    await polled(2);
  }
  expect(chain.length).toBeLessThan(20);
  expect(node.problems()).toMatch(/Blocks 3 to 3 were told as final, and have been replaced/);
});

test('a higher head that never shows again is forgotten', async () => {
  const { url, node, polled } = await startBalancer(START);
  const once = url.polls + 1;
  url.route = (which) => (which === 'latest' && url.polls === once ? grown(START, [3, 4]) : START);
  await polled(2);
  await expect.poll(() => node.upstream.isAtHead).toBe(true);
  expect(node.problems()).toBe('');
});

test('blocks that cannot be read make the node unhealthy, though a stuck server is level with it', async () => {
  const chain = grown(START, [3, 4]);
  const { url, node } = await startBalancer(START);
  url.route = (which) => (which === 'latest' && url.polls % 2 ? chain : START);
  await node.untilHealthy(false);
  expect(node.problems()).toMatch(/Blocks cannot be read/);
});

test('an orphan that is given for the next number takes no block back', async () => {
  const ours = grown(START, [3]);
  const chain = grown(ours, [4, 5]);
  const stuck = grown(START, [3, 4], 'orphan');
  const { url, untilAt, applied } = await startBalancer(ours);
  url.route = (which) => (which === '0x4' || hashesOf(stuck).includes(which) ? stuck : chain);
  await untilAt(chain);
  expect(applied()).toEqual(hashesOf(chain.slice(1)));
});

test("an orphan that is given for the tip's number is not applied", async () => {
  const chain = grown(START, [3]);
  const stuck = grown(START, [3], 'orphan');
  const { url, untilAt, applied } = await startBalancer(START);
  url.route = (which) => (which === '0x3' ? stuck : chain);
  await untilAt(chain);
  expect(applied()).toEqual(hashesOf(chain.slice(1)));
});

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const minedIn = (tx, { number, hash }) => ({ ...tx, blockNumber: number, blockHash: hash, transactionIndex: '0x0' });

test('a transaction that is only in an orphan is dropped, but not while our own block may be the orphan', async () => {
  const tx = rpcTx('alice');
  const young = grown(START, [3, 4]);
  const buried = grown(young, range(5, 11));
  const { fake, url, node } = await startBalancer(young);
  fake.pending = [tx];
  await node.until(tx, 'pending');
  const orphaned = minedIn(tx, after(START[1], 3, 'orphan'));
  url.find = (count) => (count % 2 ? null : orphaned);
  fake.pending = [];
  await expect.poll(() => url.lookUps).toBeGreaterThan(24);
  expect(node.kindsOf(tx)).toEqual(['PENDING']);
  url.find = () => orphaned;
  await expect(node.upstream.findMined(tx.hash)).rejects.toThrow(/two blocks for the number 3/);

  url.route = () => buried;
  await node.until(tx, 'dropped');
  expect(await node.upstream.findMined(tx.hash)).toBeNull();
});

test('an old block that a look-up names is checked against other servers, once those have disagreed', async () => {
  const [tx, other] = [rpcTx('alice'), rpcTx('bob')];
  const chain = grown(START, range(3, 9));
  const stuck = grown(START, [3], 'orphan');
  const { url, node } = await startBalancer(chain, { confirmations: 1 });
  let asked = 0;
  url.route = (which) => ((which === 'latest' ? url.polls : asked++) % 2 ? stuck : chain);
  await expect.poll(node.problems).toMatch(/contradicts itself/);

  url.find = () => minedIn(tx, stuck[2]);
  await expect(node.upstream.findMined(tx.hash)).rejects.toThrow(/two blocks for the number 3/);
  url.find = () => minedIn(other, START[1]);
  expect(await node.upstream.findMined(other.hash)).toMatchObject({ inclusion: { blockNumber: 2 } });
});

test.each([
  ['final blocks', 1],
  ['blocks that are not final', 64],
])('a server that syncs again along our %s gives no life to the orphan of a stuck one', async (_, confirmations) => {
  const chain = grown(START, range(3, 12));
  const stuck = grown(chain.slice(0, 4), [5], 'orphan');
  const { url, node, polled, untilAt, applied } = await startBalancer(START, { confirmations });
  url.route = () => chain;
  await untilAt(chain);
  const skip = skippableClock();
  for (let height = 3; height < chain.length; height++) {
    url.route = () => chain.slice(0, height);
    await polled(4);
    skip(1500);
    url.route = () => (url.polls % 2 ? stuck : chain.slice(0, height));
    await polled(12);
  }
  url.route = () => chain;
  await node.untilHealthy();
  expect(applied().slice(applied().indexOf(chain[1].hash))).toEqual(hashesOf(chain.slice(1)));
});

test.each([
  ['is followed on a development chain', true],
  ['is never followed on any other chain', false],
])('a shorter, older branch that stands still %s', async (_, isDevelopment) => {
  const chain = grown(START, [3, 4]);
  const stuck = grown(START, [3], 'orphan');
  const { url, node, polled } = await startBalancer(chain, { isDevelopment });
  const skip = skippableClock();
  url.route = () => stuck;
  await expect.poll(node.problems).toMatch(/stands at block 3 of an older branch/);
  skip(11_000);
  await polled(3);
  expect(node.pool.view.head.hash).toBe((isDevelopment ? stuck : chain).at(-1).hash);
  await node.untilHealthy(isDevelopment);
});

test('a later head that only shows now and then does not hide a stall', async () => {
  const seconds = Math.floor(Date.now() / 1000);
  const stalled = [...START];
  for (const number of range(3, 42)) stalled.push(after(stalled.at(-1), number, '', seconds - 2 * (42 - number)));
  const { url, node, polled } = await startBalancer(stalled, { isDevelopment: false });
  const skip = skippableClock();
  const health = [];
  for (let glimpses = 1; glimpses <= 12; glimpses++) {
    const later = grown(stalled, range(43, 43 + glimpses), '', seconds + 5 * glimpses);
    const once = url.polls + 1;
    url.route = (which) => (which === 'latest' && url.polls === once ? later : stalled);
    await polled(14);
    health.push(node.upstream.status().healthy);
    skip(5000);
  }
  expect(health.slice(7)).toEqual([false, false, false, false, false]);
  expect(node.problems()).toMatch(/has had no new block/);
});

test('the next nonce is as of a later head that has shown, though its blocks cannot be read yet', async () => {
  const chain = grown(START, [3, 4]);
  const { fake, url, node } = await startBalancer(START);
  const { answer } = fake;
  fake.answer = (method, params) => {
    if (method !== 'eth_getTransactionCount') return answer(method, params);
    return params[1].blockHash === chain.at(-1).hash ? '0x1' : '0x0';
  };
  url.route = (which) => (which === 'latest' ? chain : START);
  await node.untilHealthy(false);
  expect(await node.upstream.nextNonceOf(rpcTx('alice').from)).toBe(1);
});

test('the next nonce is the highest that any server gives, once they have disagreed', async () => {
  const chain = grown(START, [3]);
  const { fake, url, node } = await startBalancer(chain);
  url.route = () => (url.polls % 2 ? START : chain);
  await expect.poll(node.problems).toMatch(/contradicts itself/);
  const { answer } = fake;
  let asked = 0;
  fake.answer = (method, params) => {
    if (method !== 'eth_getTransactionCount') return answer(method, params);
    return params[1] === 'latest' && ++asked === 3 ? '0x1' : '0x0';
  };
  expect(await node.upstream.nextNonceOf(rpcTx('alice').from)).toBe(1);
});
