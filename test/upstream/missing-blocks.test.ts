import { id } from 'ethers';
import { describe, expect, test } from 'vitest';
import { emptyBlock, FakeNode } from './fake-node.js';
import { failure, NO_SUCH_METHOD, observe, startChain, watch } from './harness.js';

const numbersOf = ({ blocks }) => blocks.map(({ number }) => number);

describe('a chain whose block numbers skip', () => {
  const after = (parent, number, fork = '') => ({
    ...emptyBlock(number, id(`${number}${fork}`)),
    parentHash: parent.hash,
  });

  /** Mines blocks with these numbers, all between two polls. */
  function extend(fake, numbers, fork = '') {
    for (const number of numbers) fake.blocks.push(after(fake.blocks.at(-1), number, fork));
  }

  async function startFake(answerForSkipped = (_) => null) {
    const fake = await FakeNode.start();
    const answer = fake.answer.bind(fake);
    fake.answer = (method, params) => {
      if (method === 'eth_getBlockByHash') return fake.blocks.find(({ hash }) => hash === params[0]) ?? null;
      const result = answer(method, params);
      const isSkipped = method === 'eth_getBlockByNumber' && result === null && Number(params[0]) > 1;
      return isSkipped ? answerForSkipped(fake.blocks.findLast(({ number }) => +number < +params[0])) : result;
    };
    return fake;
  }

  test.each([
    ['null', () => null],
    ['an error', () => undefined],
    ['the block before', (before) => before],
  ])('is followed with no gap, when a skipped number gives %s', async (_, answerForSkipped) => {
    const fake = await startFake(answerForSkipped);
    const node = await watch(fake.url);
    extend(fake, [3]);
    await node.untilHead(3);
    extend(fake, [5, 6, 20, 22]);
    await node.untilHead(22);
    expect([numbersOf(node), node.gaps, node.warnings()]).toEqual([[1, 3, 5, 6, 20, 22], [], []]);
  });

  test.each([
    ['that has a number which ours skipped', [4, 7]],
    ['that skips a number which ours has', [6]],
    ['whose head has a number which ours skipped', [4]],
  ])('takes back only what is lost, for a branch %s', async (_, branch) => {
    const fake = await startFake();
    const node = await watch(fake.url);
    extend(fake, [3, 5]);
    await node.untilHead(5);
    fake.blocks.pop();
    extend(fake, branch, 'fork');
    fake.blocks.at(-1).timestamp = '0x2';
    await node.untilHead(branch.at(-1));
    expect([numbersOf(node), node.gaps]).toEqual([[1, 3, 5, ...branch], []]);
    expect(node.pool.memory.blocks().map(({ number }) => number)).toEqual([1, 3, ...branch]);
  });

  test('is read back to the finalized block from a number that was skipped', async () => {
    const fake = await startFake();
    extend(fake, [2, 5, 6]);
    expect(numbersOf(await watch(fake.url, { confirmations: 5 }))).toEqual([5, 6]);
  });
});

describe('an Ethereum node that has pruned the blocks after our head', () => {
  const PRUNED = failure(4444, 'pruned history unavailable');
  const below =
    (kept, reply) =>
    ({ params }) =>
      +params[0] > 0 && +params[0] < kept ? reply : undefined;

  test.each([
    ["geth's error", PRUNED],
    ['null', { result: null }],
  ])('and gives %s for them is followed from its oldest block, with a gap', async (_, reply) => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.eth_syncing = () => ({ result: { currentBlock: '0x0', highestBlock: '0x14' } });
    await node.untilHealthy(false);
    hooks.eth_getBlockByNumber = below(17, reply);
    hooks.eth_getBlockByHash = async (_, forward) => ((await forward()).result.number < 17 ? reply : undefined);
    await anvil.mine(20);
    delete hooks.eth_syncing;
    await node.until(tx, 'confirmed');
    await node.untilHealthy();
    expect([numbersOf(node), node.gaps]).toEqual([[0, 17, 18, 19, 20], [16]]);
    expect(node.problems()).toMatch(/Blocks 1 to 16 were skipped, since the Ethereum node does not have them/);
  });

  test('is followed too if it was part of the way through its sync when we started', async () => {
    const { anvil, proxy, hooks } = await startChain();
    await anvil.mine(3);
    hooks.eth_syncing = () => ({ result: { currentBlock: '0x3', highestBlock: '0x14' } });
    const node = observe(proxy.url);
    await node.start();
    hooks.eth_getBlockByNumber = below(19, PRUNED);
    await anvil.mine(17);
    delete hooks.eth_syncing;
    await node.untilHealthy();
    expect([numbersOf(node), node.gaps]).toEqual([[19, 20], [18]]);
  });

  async function prunedMeanwhile(chain, node, change, hasIndex = false) {
    const { anvil, proxy, hooks } = chain;
    proxy.cut();
    await node.untilHealthy(false);
    await change();
    await anvil.mine(8);
    hooks.eth_getBlockByNumber = below(8, PRUNED);
    hooks.eth_getBlockByHash = async (_, forward) => (+(await forward()).result?.number >= 8 ? undefined : PRUNED);
    if (!hasIndex) hooks.eth_getTransactionByHash = () => ({ result: null });
    proxy.restore();
    await expect.poll(() => node.gaps).toEqual([7]);
  }

  test('and cannot find what they mined has no verdict made up for that', async () => {
    const chain = await startChain();
    const tx = await chain.wallet.send();
    const node = await watch(chain.proxy.url);
    await prunedMeanwhile(chain, node, () => chain.anvil.mine());
    await node.until(tx, undefined);
    expect(node.kindsOf(tx)).toEqual(['PENDING', 'EVICTED']);
  });

  const FINAL = ['PENDING', 'CONFIRMED', 'FINALIZED'];
  const UNKNOWN = ['PENDING', 'CONFIRMED', 'EVICTED'];
  const TAKEN_BACK = ['PENDING', 'CONFIRMED', 'REORGED', 'PENDING'];

  test.each([
    ['headers', 'spent', FINAL, TAKEN_BACK],
    ['look-ups', 'spent', FINAL, UNKNOWN],
    ['look-ups', 'unspent', FINAL, TAKEN_BACK],
    ['nothing', 'spent', UNKNOWN, UNKNOWN],
    ['nothing', 'unspent', UNKNOWN, TAKEN_BACK],
  ])(
    'and gives %s for ours does not make final one that was lost, whose nonce is %s',
    async (given, nonce, ...told) => {
      const chain = await startChain();
      const { anvil, proxy, wallet, hooks } = chain;
      const node = await watch(proxy.url, { confirmations: 3 });
      const [kept, lost] = [wallet.sign(), wallet.sign()];
      for (const tx of [kept, lost]) {
        await anvil.rpc('eth_sendRawTransaction', tx.raw);
        await node.until(tx, 'pending');
        await anvil.mine();
        await node.until(tx, 'confirmed');
      }
      hooks.eth_getHeaderByNumber = ({ params }, forward) =>
        given === 'headers' ? forward({ method: 'eth_getBlockByNumber', params: [...params, false] }) : NO_SUCH_METHOD;
      const reorg = async () => {
        await anvil.rpc('anvil_reorg', 1, []);
        if (nonce === 'spent') await wallet.send({ nonce: lost.nonce, value: 2n });
      };
      await prunedMeanwhile(chain, node, reorg, given === 'look-ups');
      await expect.poll(() => node.pool.view.finalized).toBeGreaterThan(2);
      expect([node.kindsOf(kept), node.kindsOf(lost).slice(0, 4)]).toEqual(told);
      await node.until(lost, nonce === 'spent' ? undefined : 'dropped');
      expect(node.kindsOf(lost)).not.toContain('FINALIZED');
    },
  );

  test('is not assumed for a spell of internal errors during a long catch-up', async () => {
    const { anvil, proxy, hooks } = await startChain();
    await anvil.mine();
    const node = await watch(proxy.url);
    proxy.cut();
    await anvil.mine(140);
    let failures = 0;
    hooks.eth_getBlockByNumber = ({ params: [number, isFull] }) => {
      if (number !== '0x2' || failures === 30) return undefined;
      if (isFull) failures++;
      return failure(-32603, 'internal error');
    };
    proxy.restore();
    await node.untilHead(141);
    expect([failures, node.gaps]).toEqual([30, []]);
  });

  test('is not assumed when one recent block fails, which is waited for', async () => {
    const { anvil, proxy, hooks, calls } = await startChain();
    await anvil.mine();
    const node = await watch(proxy.url);
    hooks.eth_getBlockByNumber = ({ params }) => (params[0] === '0x2' ? failure(-32000, 'internal error') : undefined);
    await anvil.mine(4);
    await expect.poll(node.problems).toMatch(/Blocks cannot be read/);
    await calls('eth_chainId', 30);
    delete hooks.eth_getBlockByNumber;
    await node.untilHead(5);
    expect([numbersOf(node), node.gaps]).toEqual([[1, 2, 3, 4, 5], []]);
  });
});
