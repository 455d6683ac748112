import { describe, expect, onTestFinished, test } from 'vitest';
import { checkEndpoints } from '../../src/upstream/index.js';
import { failure, NO_SUCH_METHOD, startChain, watch } from './harness.js';

const BLIND = 'pool showed none of the last';
const MISSES = 'not found when they are looked up';

/** Mines so many blocks of so many transactions. `beforeMining` gets those of each. */
async function mineFull({ anvil, wallet }, blocks, size, beforeMining = async (_txs) => {}) {
  for (let block = 0; block < blocks; block++) {
    const txs = [];
    for (let i = 0; i < size; i++) txs.push(await wallet.send());
    await beforeMining(txs);
    await anvil.mine();
  }
}

/** Hides the whole pool, even what is mined before the feed is polled. Returns the way to undo it. */
function hidePool({ hooks }) {
  hooks.txpool_content = () => ({ result: { pending: {}, queued: {} } });
  hooks.eth_getFilterChanges = () => ({ result: [] });
  return () => {
    delete hooks.txpool_content;
    delete hooks.eth_getFilterChanges;
  };
}

function announceOnlyHashes({ hooks }) {
  hooks.txpool_content = () => NO_SUCH_METHOD;
  hooks.eth_newPendingTransactionFilter = ({ params }) => (params.length > 0 ? failure(-32602, 'no') : undefined);
}

/** Waits until the node has the head and has had its time to complain. */
async function settle({ anvil, calls }, node) {
  await node.untilHead(Number(await anvil.rpc('eth_blockNumber')));
  await calls('eth_chainId', 15);
}

describe('blocks full of transactions that the pool never showed', () => {
  test('are a problem until it shows one', async () => {
    const chain = await startChain();
    const show = hidePool(chain);
    const node = await watch(chain.proxy.url);
    await mineFull(chain, 3, 7);
    await expect.poll(node.problems).toContain(`${BLIND} 21`);
    expect(node.upstream.status().healthy).toBe(true);
    show();
    await chain.wallet.send();
    await expect.poll(node.problems).toBe('');
  });

  test('are no problem beside some that it showed', async () => {
    const chain = await startChain();
    hidePool(chain);
    delete chain.hooks.txpool_content;
    chain.proxy.pool.sees = ({ nonce }) => nonce % 10 === 0;
    const node = await watch(chain.proxy.url);
    await mineFull(chain, 3, 10, ([first]) => expect.poll(() => node.holds(first)).toBe(true));
    await settle(chain, node);
    expect(node.warnings()).toEqual([]);
  });

  test("are no problem if they are the chain's own, of an unknown type or free", async () => {
    const chain = await startChain({ args: ['--base-fee', '0', '--gas-price', '0'] });
    hidePool(chain);
    const asDeposit = (tx) => (tx.type === '0x2' ? { ...tx, type: '0x7e' } : tx);
    chain.hooks.eth_getBlockByNumber = async ({ params }, forward) => {
      const { result } = await forward();
      return { result: params[1] ? { ...result, transactions: result.transactions.map(asDeposit) } : result };
    };
    const node = await watch(chain.proxy.url);
    await mineFull(chain, 3, 7, async () => {
      for (let i = 0; i < 7; i++) await chain.wallet.send({ type: 0, gasPrice: 0n });
    });
    await settle(chain, node);
    expect(node.blocks.flatMap(({ txs }) => txs)).toHaveLength(42);
    expect(node.warnings().join()).not.toContain(BLIND);
  });

  test('are no problem if they were mined during an outage', async () => {
    const chain = await startChain();
    hidePool(chain);
    const node = await watch(chain.proxy.url);
    chain.proxy.cut();
    await node.untilHealthy(false);
    await mineFull(chain, 3, 7);
    chain.proxy.restore();
    await settle(chain, node);
    expect(node.warnings().join()).not.toContain(BLIND);
  });

  test.each([
    ['a feed', () => {}],
    ['no feed', ({ hooks }) => Object.assign(hooks, { eth_newPendingTransactionFilter: () => NO_SUCH_METHOD })],
  ])('are no problem on a chain that mines each at once, with %s', async (_, prepare) => {
    const chain = await startChain();
    await chain.anvil.rpc('evm_setAutomine', true);
    chain.hooks.txpool_content = () => ({ result: { pending: {}, queued: {} } });
    prepare(chain);
    const node = await watch(chain.proxy.url);
    for (let i = 0; i < 22; i++) await node.until(await chain.wallet.send(), 'confirmed');
    await settle(chain, node);
    expect(node.warnings()).toEqual([]);
  });
});

test('look-ups that all miss are a problem until one is found, and a share that misses is none', async () => {
  const [blind, partly] = [await startChain(), await startChain()];
  const txs = Array.from({ length: 30 }, () => partly.wallet.sign());
  const lost = new Set(txs.filter(({ nonce }) => nonce % 2 === 0).map(({ hash }) => hash));
  for (const chain of [blind, partly]) announceOnlyHashes(chain);
  blind.hooks.eth_getTransactionByHash = () => ({ result: null });
  partly.hooks.eth_getTransactionByHash = ({ params }) => (lost.has(params[0]) ? { result: null } : undefined);
  const [node, other] = [await watch(blind.proxy.url), await watch(partly.proxy.url)];
  for (const { raw } of txs) await partly.anvil.rpc('eth_sendRawTransaction', raw);
  for (let i = 0; i < 12; i++) await blind.wallet.send();

  await expect.poll(node.problems).toContain(MISSES);
  delete blind.hooks.eth_getTransactionByHash;
  await blind.wallet.send();
  await expect.poll(node.problems).not.toContain(MISSES);
  expect(other.warnings().join()).not.toContain(MISSES);
});

describe('checkEndpoints, on a busy chain,', () => {
  async function warningsWith(prepare) {
    const chain = await startChain();
    await mineFull(chain, 3, 4);
    prepare(chain);
    let isBusy = true;
    const traffic = (async () => {
      while (isBusy) await mineFull(chain, 1, 3);
    })();
    onTestFinished(() => traffic);
    const { findings } = await checkEndpoints({ rpcUrl: chain.proxy.url, wsUrl: null }).finally(() => {
      isBusy = false;
    });
    return findings.flatMap(({ level, text }) => (level === 'ok' ? [] : text)).join('\n');
  }

  test('warns of a pool that shows nothing', async () => {
    expect(await warningsWith(hidePool)).toContain(BLIND);
  });

  test('warns of look-ups that all miss', async () => {
    const warnings = await warningsWith((chain) => {
      announceOnlyHashes(chain);
      chain.hooks.eth_getTransactionByHash = () => ({ result: null });
    });
    expect(warnings).toContain(MISSES);
    expect(warnings).not.toContain(BLIND);
  });

  test('warns of neither if all is well', async () => {
    expect(await warningsWith(() => {})).toMatch(/^WSUrl is not set.*$/);
  });
});
