import { toQuantity } from 'ethers';
import { expect, test } from 'vitest';
import { GWEI } from '../../scripts/devnet/index.js';
import { PERCENTILES } from '../../src/fees/floor.js';
import { failure, NO_SUCH_METHOD, observe, startChain } from '../upstream/harness.js';

const HEAD = 100;

/** Reads from an anvil whose last block has a tip of 3 gwei. `fault` stands between the two. */
async function read(fault, count = 240) {
  const { anvil, wallet, hooks, proxy } = await startChain();
  await anvil.mine(HEAD - 1);
  await wallet.send({ maxPriorityFeePerGas: 3n * GWEI });
  await anvil.mine();
  hooks.eth_feeHistory = fault;
  const { upstream, problems } = observe(proxy.url);
  await upstream.connect();
  const blocks = [];
  let error = null;
  try {
    for await (const page of upstream.feeHistory({ newest: HEAD, count, percentiles: PERCENTILES }))
      blocks.unshift(...page);
  } catch (thrown) {
    error = thrown.message;
  }
  return { blocks, error, calls: proxy.counts.eth_feeHistory, problems: problems() };
}

const numbersFrom = (first) => Array.from({ length: HEAD - first + 1 }, (_, index) => first + index);
const cappedAt =
  (most) =>
  ({ method, params: [count, ...rest] }, forward) =>
    forward({ method, params: [toQuantity(Math.min(Number(count), most)), ...rest] });
const failingOnce = (answer) => {
  const answers = [answer];
  return () => answers.pop();
};

test.each([
  ['answers', undefined],
  ['gives 10 blocks at most', cappedAt(10)],
  ['refuses over 20 blocks', ({ params }) => (Number(params[0]) > 20 ? failure(-32602, 'too many') : undefined)],
  ['fails once', failingOnce(failure(-32603, 'internal error'))],
  ['is limited once', failingOnce(failure(-32005, 'rate limit'))],
])('reads back to the first block from an endpoint that %s', async (_, fault) => {
  const { blocks, error, problems } = await read(fault);
  expect([blocks.map(({ number }) => number), error]).toEqual([numbersFrom(1), null]);
  expect(blocks.at(-1).tips).toEqual(Array(21).fill(3e9));
  expect(problems).not.toMatch(/limiting/);
});

test('reads no more blocks than are wanted, and makes 20 calls at most', async () => {
  expect((await read(undefined, 70)).blocks.map(({ number }) => number)).toEqual(numbersFrom(31));
  expect(await read(cappedAt(1))).toMatchObject({ blocks: { length: 20 }, calls: 20 });
});

test('asks only once if the endpoint lacks the call', async () => {
  expect(await read(() => NO_SUCH_METHOD)).toMatchObject({
    blocks: [],
    calls: 1,
    error: expect.stringMatching(/not exist/),
  });
});

test.each([
  ['is of other blocks', () => ({ oldestBlock: '0x999' }), 'not of the blocks asked for'],
  ['has no tips', () => ({ reward: undefined }), 'reward is missing'],
  ['has too few percentiles', ({ reward }) => ({ reward: reward.map((tips) => tips.slice(1)) }), 'not the percentiles'],
  ['has falling tips', ({ reward }) => ({ reward: reward.map((tips) => tips.with(20, '0x1')) }), 'not the percentiles'],
  ['has words for tips', ({ reward }) => ({ reward: reward.map((tips) => tips.with(0, 'low')) }), 'not a quantity'],
  ['has words for ratios', ({ reward }) => ({ gasUsedRatio: reward.map(() => 'half') }), 'not a ratio'],
])('takes nothing from a reply that %s', async (_, change, reason) => {
  const { blocks, error } = await read(async (_, forward) => {
    const { result } = await forward();
    return { result: { ...result, ...change(result) } };
  });
  expect([blocks, error]).toEqual([[], expect.stringContaining(reason)]);
});
