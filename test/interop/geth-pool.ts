import { authorizationify, hashAuthorization, id, toQuantity, ZeroHash } from 'ethers';
import { expect, onTestFinished, vi } from 'vitest';
import { GWEI, NodeProcess, rpcAt, Wallet } from '../../scripts/devnet/index.js';
import { atHead, logOnFailure, PROMPT } from '../support/nodes.js';
import { address } from '../support/txs.js';
import { BLOB, CHAIN_ID, REVERTER, startGeths } from './geth-chain.js';

/** Its tip is too small for it to be mined, since `GethChain` cannot hand on a block that has blobs. */
export const WAITING_BLOB = { ...BLOB, maxPriorityFeePerGas: 2n };

function authorizationOf(chainId, nonce) {
  const delegation = { address: REVERTER, chainId, nonce };
  return authorizationify({ ...delegation, signature: new Wallet({}).key.sign(hashAuthorization(delegation)) });
}

const gasLimit = 300_000;
const accessList = [
  { address: address('token'), storageKeys: [ZeroHash, id('slot')] },
  { address: address('shop'), storageKeys: [] },
];

/** Each sender's transactions. geth lets a sender of type 4 have only one. */
const PENDING = [
  [
    { type: 0 },
    { type: 0, chainId: 0, value: 0n },
    { type: 0, to: null, data: '0x5f5ff3', gasLimit },
    { type: 1 },
    { type: 1, accessList, data: '0x00ff00', gasLimit },
  ],
  [
    { value: 10n ** 22n },
    { accessList, to: REVERTER, data: `0x${'00'.repeat(200)}01`, gasLimit },
    { to: null, data: '0x5f5ff3', gasLimit },
    // Its cap, and not its tip, sets the price that it pays.
    { maxFeePerGas: 2n * GWEI, maxPriorityFeePerGas: 2n * GWEI },
  ],
  [{ type: 4, accessList, gasLimit, authorizationList: [authorizationOf(CHAIN_ID, 0), authorizationOf(0, 300)] }],
];
/** Nonces of two digits tell decimal keys from hex ones. */
const QUEUED = [[], [{ nonce: 10 }, { nonce: 11, type: 0 }], [], [{ nonce: 1, type: 1, accessList, gasLimit }]];

/**
 * Two geths on one chain, each with a mesh node. All is sent to the first `geth`, which the `watcher` watches, so the
 * `peer` knows waiting transactions only by gossip. `spare` is a wallet that `fill` leaves alone.
 */
export async function startGethPool() {
  // geth takes any flag from its environment. Without this one, it refuses a transaction that has no chain id.
  vi.stubEnv('GETH_RPC_ALLOW_UNPROTECTED_TXS', 'true');
  onTestFinished(() => vi.unstubAllEnvs());
  const target = { chainId: CHAIN_ID, rpc: (...call) => geth.rpc(...call) };
  const wallets = Array.from({ length: QUEUED.length + 1 }, (_, i) => new Wallet(target, `pool ${i}`));
  const addresses = wallets.map((wallet) => wallet.address);
  const chain = await startGeths(2, addresses);
  const [geth] = chain.geths;
  // geth's transaction index is ready only after the first block.
  await chain.mine(geth);
  for (const { rpc } of chain.geths) await expect.poll(() => rpc('eth_syncing')).toBe(false);

  const nodes = [];
  const RPCAllow = 'eth_sendRawTransaction';
  onTestFinished(() => Promise.all(nodes.map((node) => node.stop())));
  for (const [i, NodeName] of ['watcher', 'peer'].entries()) {
    const { url: RPCUrl, wsUrl: WSUrl } = chain.geths[i];
    const bootstrap = i > 0 && { NetworkingBootstrap: await nodes[0].multiaddr() };
    nodes.push(
      new NodeProcess({ ...PROMPT, NodeName, RPCUrl, WSUrl, NetworkingEnabled: true, RPCAllow, ...bootstrap }),
    );
  }
  logOnFailure(nodes);
  for (const node of nodes) await node.until('meshed', (stat) => stat.healthy && stat.connectedPeers === 1);

  /** Waits until geth and both nodes count this many. */
  async function allCount(pending, queued) {
    const status = { pending: toQuantity(pending), queued: toQuantity(queued) };
    for (const { url } of [geth, ...nodes]) await expect.poll(() => rpcAt(url)('txpool_status')).toEqual(status);
  }

  async function sendAll(bySender) {
    const txs = [];
    for (const [i, list] of bySender.entries()) for (const fields of list) txs.push(await wallets[i].send(fields));
    return txs;
  }

  return {
    geth,
    nodes,
    wallets,
    spare: wallets.at(-1),
    allCount,
    /** Sends transactions of every type but 3. */
    async fill() {
      const [pending, queued] = [await sendAll(PENDING), await sendAll(QUEUED)];
      await allCount(pending.length, queued.length);
      return { pending, queued };
    },
    async mine() {
      await chain.mine(geth);
      await atHead(geth, ...nodes);
    },
  };
}
