import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toQuantity } from 'ethers';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { freePort, fundedWallet, GWEI, startCluster } from '../../scripts/devnet/index.js';
import { query } from './graphql-client.js';

export const PROMPT = { MemPoolPollingPeriod: 100, DropGracePeriod: 200 };

/** Fees that replace a transaction with the default ones. */
export const DEARER = { maxFeePerGas: 30n * GWEI, maxPriorityFeePerGas: 3n * GWEI };

/** anvil goes by the fee cap, so that follows the tip. */
export const tipping = (gwei) => ({
  maxPriorityFeePerGas: BigInt(gwei) * GWEI,
  maxFeePerGas: BigInt(gwei + 10) * GWEI,
});

export const hashesOf = (txs) => txs.map(({ hash }) => hash);

/** Ports of its own for each of `count` nodes, so that subscribers and peers find it again after a restart. */
export async function fixedPorts(count) {
  const ports = [];
  while (ports.length < 2 * count) ports.push(await freePort(0, ports));
  return Array.from({ length: count }, (_, i) => ({ Port: ports[2 * i], NetworkingPort: ports[2 * i + 1] }));
}

export function logOnFailure(nodes) {
  onTestFailed(() => {
    for (const { process } of nodes) console.log(`${process.name}:\n${process.lines.slice(-30).join('\n')}`);
  });
}

/** Nodes on a new chain, until the test ends. A lone one has no mesh. */
export async function startNodes(members, settings = {}) {
  const ports = await fixedPorts(members.length);
  const cluster = await startCluster({
    members: members.map((member, i) => ({ ...member, settings: { ...ports[i], ...member.settings } })),
    settings: { ...PROMPT, NetworkingEnabled: members.length > 1, ...settings },
  });
  onTestFinished(() => cluster.stop());
  logOnFailure(cluster.members.map(({ node }) => node));
  return cluster;
}

export async function startLoneNode(settings = {}) {
  const { anvil, members } = await startNodes([{}], settings);
  return { anvil, ...members[0] };
}

/** A transfer from a new sender. */
export const sendOne = async (anvil, fields?) => (await fundedWallet(anvil)).send(fields);

/** A transaction that stays pending, because blocks are then made too small for it. Once for each chain. */
export async function sendUnminable(anvil) {
  const tx = await sendOne(anvil, { gasLimit: 29_000_000 });
  await anvil.rpc('evm_setBlockGasLimit', toQuantity(20_000_000));
  return tx;
}

export async function stateOf(node, { hash }) {
  return (await query(node.url, `{ tx(hash: "${hash}") { pool dropReason sightings { held } inclusion { final } } }`))
    .tx;
}

export const expectState = (node, tx, state) => expect.poll(() => stateOf(node, tx)).toMatchObject(state);

export async function atHead(chain, ...nodes) {
  const head = Number(await chain.rpc('eth_blockNumber'));
  for (const node of nodes) await node.until(`at block ${head}`, ({ latestBlock }) => latestBlock === head);
}

/** Waits until the node behind `proxy` has made a call `times` more times. */
export async function asked(proxy, method, times) {
  const count = () => proxy.counts[method] ?? 0;
  const target = count() + times;
  await expect.poll(count).toBeGreaterThanOrEqual(target);
}

/** Makes an Ethereum node seem to stand at block `number`, and know nothing later. Returns the way to let it go on. */
export function holdAt(proxy, number) {
  const { onCall, onNotification } = proxy;
  const tag = toQuantity(number);
  proxy.onNotification = (name, result) => (name === 'newHeads' ? undefined : result);
  proxy.onCall = async ({ method, params }, forward) => {
    if (method === 'eth_blockNumber') return { result: tag };
    const answer = await forward({ method, params: params.map((param) => (param === 'latest' ? tag : param)) });
    return Number(answer.result?.blockNumber ?? answer.result?.number) > number ? { result: null } : answer;
  };
  return () => Object.assign(proxy, { onCall, onNotification });
}

export const filesOf = (node) =>
  readdirSync(node.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** The SQLite files in a node's `DataDir`: its history, and any that it has set aside. */
export const databasesOf = (node) =>
  filesOf(node).filter((path) => readFileSync(path).toString('latin1', 0, 15) === 'SQLite format 3');

/** Until the result is called. */
export function withholdReceipts(proxy) {
  proxy.onCall = ({ method }, forward) => (method.includes('Receipt') ? { result: null } : forward());
  return () => Object.assign(proxy, { onCall: (_, forward) => forward() });
}
