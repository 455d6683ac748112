import { describe, expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { LOCAL } from '../../src/pool/index.js';
import { bytesOf } from '../../src/tx/index.js';
import { FakeNode } from './fake-node.js';
import { failure, NO_SUCH_METHOD, observe, startChain, watch } from './harness.js';

const BAD_PARAMS = failure(-32602, 'invalid params');
const hashesOnly = ({ params }) =>
  params.at(-1) === true || typeof params.at(-1) === 'object' ? BAD_PARAMS : undefined;

/** A chain with neither snapshots nor filters, so that only the WebSocket shows its pool. */
async function chainWithSocketOnly(options = {}) {
  const chain = await startChain(options);
  chain.hooks.txpool_content = () => NO_SUCH_METHOD;
  chain.hooks.eth_newPendingTransactionFilter = () => NO_SUCH_METHOD;
  return { ...chain, watch: (more) => watch(chain.proxy.url, { wsUrl: chain.proxy.wsUrl, ...more }) };
}

const onPending = (proxy, rewrite) => {
  proxy.onNotification = (name, result) => (name === 'newPendingTransactions' ? rewrite(result) : result);
};

describe('without the txpool namespace', () => {
  test.each([
    ['-32601, over the WebSocket', -32601, true],
    ['-32600, over a filter', -32600, false],
    ['-32604, over a filter', -32604, false],
  ])('transactions are seen to come, be mined and leave (%s)', async (_, code, hasSocket) => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    hooks.txpool_content = () => failure(code, 'no');
    const node = await watch(proxy.url, { wsUrl: hasSocket ? proxy.wsUrl : null });
    expect(node.problems()).toMatch(/gives no pool snapshots.*--http\.api/);

    const mined = await wallet.send();
    await node.until(mined, 'pending');
    await anvil.mine();
    await node.until(mined, 'confirmed');
    expect(node.holds(mined)).toBe(false);

    const discarded = await wallet.send();
    await node.until(discarded, 'pending');
    await anvil.rpc('anvil_dropTransaction', discarded.hash);
    await node.until(discarded, 'dropped');
    expect(node.warnings()).toHaveLength(1);
  });

  test('and without a feed, the node is unhealthy and says why', async () => {
    const fake = await FakeNode.start();
    fake.snapshot = (response) => response.writeHead(403).end('Forbidden');
    const node = observe(fake.url);
    await node.start();
    await expect.poll(node.problems).toMatch(/gives no pool snapshots.*\n.*No pending feed works either/);
    expect(node.upstream.status().healthy).toBe(false);
  });

  test('what earlier snapshots listed is still seen to leave, and snapshots resume when they can', async () => {
    const { anvil, proxy, wallet, hooks } = await startChain();
    const tx = await wallet.send();
    const node = await watch(proxy.url);
    hooks.txpool_content = () => NO_SUCH_METHOD;
    await expect.poll(node.problems).toContain('gives no pool snapshots');
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await node.until(tx, 'dropped');

    delete hooks.txpool_content;
    await node.until(await wallet.send({ nonce: 5 }), 'queued');
    await expect.poll(node.problems).toBe('');
  });

  test('a filter of hashes is installed anew when it expires', async () => {
    const { proxy, wallet, hooks, calls } = await startChain();
    hooks.txpool_content = () => NO_SUCH_METHOD;
    hooks.eth_newPendingTransactionFilter = hashesOnly;
    const node = await watch(proxy.url);
    const installed = proxy.counts.eth_newPendingTransactionFilter;
    hooks.eth_getFilterChanges = () => {
      delete hooks.eth_getFilterChanges;
      return failure(-32000, 'filter not found');
    };
    await calls('eth_getFilterChanges');
    expect(proxy.counts.eth_newPendingTransactionFilter).toBeGreaterThan(installed);
    await node.until(await wallet.send(), 'pending');
  });
});

describe('a filter that is forgotten without an error, as by older Erigon,', () => {
  /** The filters that stand are forgotten once `forget` is called. With `keepBusy` none is ever quiet for long. */
  async function forgetful({ keepBusy }) {
    const chain = await startChain();
    const { hooks, proxy, wallet } = chain;
    const installed = [];
    const forgotten = new Set();
    const old = await (await fundedWallet(chain.anvil)).send();
    let polls = 0;
    hooks.txpool_content = () => NO_SUCH_METHOD;
    hooks.eth_newPendingTransactionFilter = async (_, forward) => {
      const answer = await forward();
      if ('result' in answer) installed.push(answer.result);
      return answer;
    };
    hooks.eth_getFilterChanges = ({ params }) => {
      if (keepBusy && (forgotten.size === 0 || ++polls % 8 === 0)) return { result: [old.hash] };
      return forgotten.has(params[0]) ? { result: [] } : undefined;
    };
    const node = await watch(proxy.url);
    const forget = () => {
      for (const id of installed) forgotten.add(id);
    };
    async function expectRecovery() {
      await expect.poll(() => forgotten.has(installed.at(-1))).toBe(false);
      await node.until(await wallet.send(), 'pending');
    }
    return { ...chain, node, installed, forget, expectRecovery };
  }

  test('is replaced after an outage that its own polls did not meet', async () => {
    const { hooks, node, forget, expectRecovery } = await forgetful({ keepBusy: true });
    forget();
    hooks.eth_chainId = () => failure(-32000, 'starting');
    await node.untilHealthy(false);
    delete hooks.eth_chainId;
    await expectRecovery();
  });

  test('is replaced after a restart that only closed the connections', async () => {
    const { proxy, forget, expectRecovery } = await forgetful({ keepBusy: true });
    forget();
    proxy.cut();
    proxy.restore();
    await expectRecovery();
  });

  test('is replaced when it has only been quiet', async () => {
    const { forget, expectRecovery } = await forgetful({ keepBusy: false });
    forget();
    await expectRecovery();
  });

  test('loses nothing and leaves nothing behind if it was not forgotten after all', async () => {
    const { proxy, hooks, wallet, node, installed } = await forgetful({ keepBusy: false });
    const install = hooks.eth_newPendingTransactionFilter;
    let between;
    hooks.eth_newPendingTransactionFilter = async (call, forward) => {
      between ??= await wallet.send();
      return install(call, forward);
    };
    await expect.poll(() => between).toBeDefined();
    await node.until(between, 'pending');
    await expect.poll(() => installed.length - proxy.counts.eth_uninstallFilter).toBe(1);
  });
});

describe('the pending feed', () => {
  test('has its hashes looked up for longer once nulls have proved wrong', async () => {
    const { proxy, wallet, hooks, untilSubscribed, watch } = await chainWithSocketOnly();
    onPending(proxy, (announced) => announced.hash ?? announced);
    const node = await watch();
    await untilSubscribed();
    for (let nulls of [2, 7]) {
      const tx = wallet.sign();
      hooks.eth_getTransactionByHash = ({ params }) =>
        params[0] === tx.hash && nulls-- > 0 ? { result: null } : undefined;
      await wallet.send({ nonce: tx.nonce });
      await node.until(tx, 'pending');
    }
  });

  test('may give only hashes, which may at first look up as null or as an error', async () => {
    const { wallet, hooks, watch } = await chainWithSocketOnly();
    hooks.eth_subscribe = hashesOnly;
    const replies = [{ result: null }, ...Array(5).fill(failure(-32000, 'indexing is in progress')), { result: null }];
    hooks.eth_getTransactionByHash = () => replies.shift();
    const node = await watch();
    await node.until(await wallet.send(), 'pending');
    expect(replies).toEqual([]);
  });

  test('may announce a hash again, which changes nothing', async () => {
    const { proxy, wallet, watch } = await chainWithSocketOnly();
    const node = await watch();
    const tx = await wallet.send();
    await node.until(tx, 'pending');
    const repeats = [tx.hash, 'nonsense'];
    onPending(proxy, (body) => repeats.shift() ?? body);
    await wallet.send();
    await wallet.send();
    await expect.poll(() => node.upstream.status().unreadable).toBe(1);
    expect(node.kindsOf(tx)).toEqual(['PENDING']);
    expect(node.holdingChanges).toHaveLength(1);
  });

  test("may want Besu's parameter, and give bodies that lack signed fields", async () => {
    const { proxy, wallet, hooks, watch } = await chainWithSocketOnly();
    hooks.eth_subscribe = ({ method, params: [name, option] }, forward) => {
      if (name === 'newHeads') return undefined;
      return option?.includeTransactions ? forward({ method, params: [name, true] }) : BAD_PARAMS;
    };
    onPending(proxy, ({ chainId, maxFeePerGas, maxPriorityFeePerGas, accessList, ...rest }) => rest);
    const node = await watch();
    const tx = await wallet.send();
    await node.until(tx, 'pending');
    expect(bytesOf(node.stateOf(tx).tx).toString('hex')).toBe(tx.raw.slice(2));
  });

  test('may announce a transaction behind a nonce gap, which shows as queued', async () => {
    const { proxy, wallet, watch } = await chainWithSocketOnly();
    const node = await watch();
    const gapped = await wallet.send({ nonce: 3 });
    onPending(proxy, () => gapped.hash);
    await wallet.send();
    await node.until(gapped, 'queued');
    expect(node.kindsOf(gapped)).toEqual(['QUEUED']);
  });

  test("does not undo a snapshot's listing", async () => {
    const { proxy, wallet, untilSubscribed } = await startChain();
    const listed = await wallet.send();
    const node = await watch(proxy.url, { wsUrl: proxy.wsUrl });
    await untilSubscribed();
    const announcements = [listed.hash, 'nonsense'];
    onPending(proxy, () => announcements.shift());
    await wallet.send();
    await wallet.send();
    await expect.poll(() => node.upstream.status().unreadable).toBe(1);
    expect(node.stateOf(listed).sightings).toMatchObject([{ source: LOCAL, listed: 'pending' }]);
  });

  test('cannot fill memory with hashes that cannot be looked up, and the loss is reported', async () => {
    const { proxy, hooks } = await startChain();
    hooks.eth_getTransactionByHash = () => failure(-32603, 'internal error');
    const node = await watch(proxy.url);
    hooks.eth_getFilterChanges = () => {
      delete hooks.eth_getFilterChanges;
      return { result: Array.from({ length: 50_001 }, (_, n) => `0x${String(n).padStart(64, '0')}`) };
    };
    await expect.poll(node.problems).toContain('passed over: 50000 are waiting to be looked up');
  });

  test('keeps a transaction that no snapshot lists, as with blobs, until it is gone by hash', async () => {
    const { anvil, proxy, wallet, hooks, calls } = await startChain();
    hooks.txpool_content = () => ({ result: { pending: {}, queued: {} } });
    const node = await watch(proxy.url);
    await calls('eth_getFilterChanges', 1);
    const tx = await wallet.send();
    await node.until(tx, 'pending');
    await calls('eth_getTransactionByHash');
    expect(node.holdingChanges).toMatchObject([{ kind: 'held' }]);
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await node.until(tx, 'dropped');
  });
});

describe('the WebSocket', () => {
  test('brings blocks and transactions without waiting for a poll', async () => {
    const { anvil, wallet, watch } = await chainWithSocketOnly();
    const node = await watch({ pollingPeriod: 3_600_000 });
    const tx = await wallet.send();
    await node.until(tx, 'pending');
    await anvil.mine();
    await node.until(tx, 'confirmed');
  });

  test('is opened again when it closes', async () => {
    const { proxy, wallet, watch } = await chainWithSocketOnly();
    const node = await watch();
    proxy.dropWebSockets();
    await expect.poll(() => node.logs.at(-1).msg).toBe('The WebSocket feed works again');
    await node.until(await wallet.send(), 'pending');
  });

  test.each([
    ['newHeads', 'heads', ({ anvil }) => anvil.mine()],
    ['newPendingTransactions', 'transactions', ({ wallet }) => wallet.send()],
  ])('is opened again when it stays open but %s falls silent', async (subscription, what, makeNews) => {
    const chain = await startChain();
    const node = await watch(chain.proxy.url, { wsUrl: chain.proxy.wsUrl });
    chain.proxy.onNotification = (name, result) => (name === subscription ? undefined : result);
    const problemsAfterNews = () => makeNews(chain).then(node.problems);
    await expect.poll(problemsAfterNews).toContain(`it has stopped announcing ${what}`);
    expect(node.upstream.status().healthy).toBe(true);

    chain.proxy.onNotification = (_, result) => result;
    await expect.poll(problemsAfterNews).toBe('');
    expect(chain.proxy.counts.eth_subscribe).toBeGreaterThanOrEqual(4);
  });

  test('is given up when the other end freezes', async () => {
    const { anvil, proxy } = await startChain();
    const node = await watch(proxy.url, { wsUrl: anvil.wsUrl, timeout: 500 });
    anvil.process.signal('SIGSTOP');
    await expect.poll(node.problems).toMatch(/WebSocket feed .* is down/);
    await expect.poll(node.problems).toMatch(/does not answer: eth_chainId: no answer for 0.5 s/);
    anvil.process.signal('SIGCONT');
    await expect.poll(node.problems).toBe('');
  });
});
