import { authorizationify, hashAuthorization } from 'ethers';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { fundedWallet, RpcProxy, startAnvil } from '../../scripts/devnet/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { Upstream } from '../../src/upstream/index.js';

export const failure = (code, message) => ({ error: { code, message } });
export const NO_SUCH_METHOD = failure(-32601, 'the method does not exist/is not available');

/** Sends a type 4 transaction that uses up the first nonce of `authority`. */
export function sendAuthorization(sponsor, authority, chainId) {
  const delegation = { address: sponsor.address, nonce: 0, chainId };
  const signature = authority.key.sign(hashAuthorization(delegation));
  return sponsor.send({
    type: 4,
    gasLimit: 500_000,
    authorizationList: [authorizationify({ ...delegation, signature })],
  });
}

/** A real anvil behind the fault-injecting proxy, with a funded wallet. All is stopped when the test ends. */
export async function startChain(options = {}) {
  const anvil = await startAnvil(options);
  onTestFinished(() => anvil.stop());
  const proxy = await RpcProxy.start(anvil);
  onTestFinished(() => proxy.stop());
  const hooks = {};
  const subscribed = new Set();
  proxy.onCall = async (call, forward) => {
    const answer = (await hooks[call.method]?.(call, forward)) ?? (await forward());
    if (call.method === 'eth_subscribe' && 'result' in answer) subscribed.add(call.params[0]);
    return answer;
  };
  return {
    anvil,
    proxy,
    wallet: await fundedWallet(anvil),
    /** By method name. A hook that returns nothing lets the call through. */
    hooks,
    untilSubscribed: () => expect.poll(() => subscribed.size).toBe(2),
    /** Waits until the method has been called so many more times. */
    async calls(method, count = 3) {
      const target = (proxy.counts[method] ?? 0) + count;
      await expect.poll(() => proxy.counts[method] ?? 0).toBeGreaterThanOrEqual(target);
    },
  };
}

/** A real pool and an `Upstream` that has not connected yet, with a record of all that they tell. */
export function observe(rpcUrl, { pool: poolOptions = {}, ...options } = {}) {
  const pool = new Pool({ pendingSize: 100_000, queuedSize: 100_000, dropGracePeriod: 0, ...poolOptions });
  const logs = [];
  const events = [];
  const holdingChanges = [];
  const blocks = [];
  const gaps = [];
  pool.subscribe((changes) => {
    events.push(...changes.events.filter(({ kind }) => kind !== 'RECEIPT'));
    holdingChanges.push(...changes.localHoldings);
    if (changes.gap !== null) gaps.push(changes.gap);
    if (changes.block !== null) blocks.push(changes.block);
  });
  const log = pino({ level: 'debug' }, { write: (line) => logs.push(JSON.parse(line)) });
  const defaults = { wsUrl: null, pollingPeriod: 25, concurrency: 4, confirmations: null, timeout: 60_000 };
  const upstream = new Upstream({ pool, log, rpcUrl, ...defaults, ...options });
  onTestFinished(() => upstream.stop());

  const statusOf = ({ hash }) => pool.view.get(hash)?.status;
  return {
    pool,
    upstream,
    logs,
    events,
    holdingChanges,
    blocks,
    gaps,
    statusOf,
    stateOf: ({ hash }) => pool.view.get(hash),
    holds: ({ hash }) => pool.holds(LOCAL, hash),
    kindsOf: ({ hash }) => events.filter(({ state }) => state.tx.hash === hash).map(({ kind }) => kind),
    problems: () => upstream.status().problems.join('\n'),
    warnings: () => logs.filter(({ level }) => level >= 40).map(({ msg }) => msg),
    until: (tx, status) => expect.poll(() => statusOf(tx)).toBe(status),
    untilHealthy: (healthy = true) => expect.poll(() => upstream.status()).toMatchObject({ healthy }),
    untilHead: (number) => expect.poll(() => pool.view.head?.number).toBe(number),
    async start() {
      await upstream.connect();
      upstream.start();
    },
  };
}

/** The same, started and healthy. */
export async function watch(rpcUrl, options = {}) {
  const node = observe(rpcUrl, options);
  await node.start();
  await node.untilHealthy();
  return node;
}
