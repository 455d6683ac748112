import { keccak256, toQuantity } from 'ethers';
import { afterAll, beforeAll, beforeEach, expect, vi } from 'vitest';
import { NodeProcess, RpcProxy, rpcAt, startAnvil } from '../../scripts/devnet/index.js';
import { ethereumNodesEnv, LocalCompose } from '../support/compose.js';
import { logOnFailure, PROMPT } from '../support/nodes.js';

const NAMES = ['a', 'b', 'c'];
const SECRET = 'a secret that only this test uses';
/** `expect.poll` cannot be used in `beforeAll`. */
const PATIENCE = { timeout: 60_000, interval: 25 };

/**
 * The compose file's three nodes and HAProxy, and a fourth node that HAProxy does not know. Each Ethereum node holds only
 * what was sent to it, so what is sent to the fourth's is only a peer's, whichever node HAProxy picks.
 */
class BalancedMesh {
  /** What each Ethereum node was asked, as `{ name, method, params }`. */
  calls = [];
  #proxies = {};
  #settings;

  constructor(settings) {
    this.#settings = settings;
  }

  async start() {
    const { ApiToken = '', RPCAllow = '' } = this.#settings;
    this.anvil = await startAnvil();
    for (const name of NAMES) await this.#startEthereumNode(name);
    const env = [`NETWORKING_SECRET=${SECRET}`, `API_TOKEN=${ApiToken}`, `RPC_ALLOW=${RPCAllow}`];
    this.compose = await LocalCompose.up([...ethereumNodesEnv(this.#proxies), ...env].join('\n'));
    const { url, wsUrl } = await this.#startEthereumNode('peer');
    this.peerChain = { rpc: rpcAt(url), chainId: this.anvil.chainId };
    await this.#allReach({ healthy: true });
    this.peer = await NodeProcess.start({
      ...PROMPT,
      ...this.#settings,
      NodeName: 'peer',
      RPCUrl: url,
      WSUrl: wsUrl,
      LogLevel: 'trace',
      NetworkingEnabled: true,
      NetworkingSecret: SECRET,
      NetworkingBootstrap: NAMES.map(
        (name, i) => `/ip4/127.0.0.1/tcp/${this.compose.portOf(`node-${name}`, 7001 + i)}`,
      ).join(),
    });
    await this.#allReach({ healthy: true, connectedPeers: NAMES.length });
    const round = async () => new Set(await Promise.all(Array.from({ length: 12 }, () => this.#whoAnswers())));
    await vi.waitUntil(async () => (await round()).size === NAMES.length, PATIENCE);
  }

  async stop() {
    await Promise.all([this.compose?.down(), this.peer?.stop()]);
    await Promise.all(Object.values(this.#proxies).map((proxy) => proxy.stop()));
    await this.anvil?.stop();
  }

  /** HAProxy and the four nodes. */
  get processes() {
    return [...Object.values(this.compose.processes), this.peer.process];
  }

  /** Waits until each node behind HAProxy has this many pending and queued transactions. */
  allHold(pendingPoolSize, queuedPoolSize = 0) {
    return this.#allReach({ pendingPoolSize, queuedPoolSize });
  }

  /** Mines what waits, and waits until every node knows. */
  async mine() {
    await this.anvil.mine();
    await this.#allReach({ latestBlock: Number(await this.anvil.rpc('eth_blockNumber')), pendingPoolSize: 0 });
  }

  /** Mines a block that is too small for any transaction. */
  async mineEmpty() {
    await this.anvil.rpc('evm_setBlockGasLimit', toQuantity(20_000));
    await this.anvil.mine();
    await this.anvil.rpc('evm_setBlockGasLimit', toQuantity(30_000_000));
  }

  /** The hashes whose receipts have been asked for, once for each time. */
  receiptsAsked() {
    return this.calls.filter(({ method }) => method === 'eth_getTransactionReceipt').map(({ params }) => params[0]);
  }

  async #allReach(stat) {
    for (const name of NAMES) {
      await vi.waitFor(async () => expect(await this.#statOf(name), name).toMatchObject(stat), PATIENCE);
    }
  }

  #statOf(name) {
    return statAt(this.compose.urlOf(`node-${name}`), this.#settings.ApiToken);
  }

  async #whoAnswers() {
    return (await statAt(this.compose.urlOf('haproxy'), this.#settings.ApiToken)).peerId;
  }

  async #startEthereumNode(name) {
    const held = new Set();
    const proxy = await RpcProxy.start(this.anvil, { sees: ({ hash }) => held.has(hash) });
    proxy.onCall = async ({ method, params }, forward) => {
      if (method === 'eth_sendRawTransaction') held.add(keccak256(params[0]));
      const answer = await forward();
      this.calls.push({ name, method, params });
      return answer;
    };
    this.#proxies[name] = proxy;
    return proxy;
  }
}

async function statAt(url, token) {
  return (await fetch(`${url}/v1/stat`, { headers: token ? { authorization: `Bearer ${token}` } : {} })).json();
}

/** One for the tests of a suite, each of which begins with empty pools. It takes `ApiToken` and `RPCAllow`. */
export function useBalancedMesh(settings = {}) {
  const mesh = new BalancedMesh(settings);
  beforeAll(() => mesh.start());
  afterAll(() => mesh.stop());
  beforeEach(async () => {
    logOnFailure(mesh.processes.map((process) => ({ process })));
    await mesh.mine();
    mesh.calls.length = 0;
  });
  return mesh;
}
