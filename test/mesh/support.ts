import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getBytes } from 'ethers';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { loadIdentity, Mesh } from '../../src/mesh/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { txFromBytes } from '../../src/tx/index.js';
import { blockAfter, CHAIN_ID, sign } from '../support/txs.js';

export const CLUSTER = { chainId: CHAIN_ID, rendezvous: 'tests', stream: 'this is a stream' };

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'mempool-mesh-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** A logger, and the lines that it has written. */
export function recordedLog() {
  const lines = [];
  return { lines, log: pino({ level: 'info' }, { write: (line) => lines.push(JSON.parse(line)) }) };
}

/** A pool on a chain where every account is rich and has sent nothing. */
export function richPool() {
  const pool = new Pool({ pendingSize: 100_000, queuedSize: 100_000, dropGracePeriod: 0 });
  pool.applyBlock(blockAfter(null), Date.now());
  pool.subscribe(() => {
    const answers = pool
      .takeAccountQueries(10_000)
      .map(({ address }) => ({ address, nextNonce: 0, balance: 10n ** 30n }));
    if (answers.length > 0) pool.answerAccounts(pool.view.head, answers, Date.now());
  });
  return pool;
}

export const holdingOf = (tx, listed = 'pending') => ({ hash: tx.hash, listed, firstSeenAt: Date.now(), tx });

export const heldBy = (pool, source) => [...pool.holdings(source)].flat().map(({ hash }) => hash);

export const fakeHash = (name) => `0x${createHash('sha256').update(`${name}`).digest('hex')}`;

/** A real mesh on loopback with a real pool, stopped when the test ends. */
export async function startNode(options = {}) {
  const { dataDir = tempDir(), pool = richPool() } = options;
  const identity = await loadIdentity(dataDir);
  const { log, lines } = recordedLog();
  const mesh = await Mesh.start({
    ...CLUSTER,
    name: 'a node',
    host: '127.0.0.1',
    port: 0,
    announce: [],
    bootstrap: [],
    discovery: options.bootstrap ? 'client' : 'server',
    secret: null,
    peerTimeout: 30_000,
    isHealthy: () => true,
    ...options,
    pool,
    log,
    identity,
    dataDir,
  });
  onTestFinished(() => mesh.stop());
  const [address] = mesh.status().multiaddrs;
  return {
    id: identity.peerId,
    mesh,
    pool,
    dataDir,
    lines,
    address,
    port: Number(address.split('/')[4]),
    hold: (...txs) =>
      pool.hold(
        LOCAL,
        txs.map((tx) => holdingOf(tx)),
        Date.now(),
      ),
    withdraw: (tx) => pool.withdraw(LOCAL, [tx.hash], 1, Date.now()),
    shows: (tx) => ['pending', 'queued'].includes(pool.view.get(tx.hash)?.status),
    peer: ({ id }) => mesh.status().peers.find((peer) => peer.id === id),
  };
}

/** An address at which nothing listens, so that nobody can dial a node that announces it. */
export const unreachable = async () => [`/ip4/127.0.0.1/tcp/${await freePort()}`];

export const connectionsOf = (node) => node.mesh.host.getConnections();

export const until = (condition) => expect.poll(condition).toBeTruthy();

/** Waits until each node is connected to, and has heard from, every other. */
export const untilMeshed = (nodes) =>
  until(() => nodes.every((node) => nodes.every((other) => other === node || node.peer(other)?.connected)));

export async function startCluster(size, options = {}) {
  const first = await startNode(options);
  const others = Array.from({ length: size - 1 }, () => startNode({ ...options, bootstrap: [first.address] }));
  const nodes = [first, ...(await Promise.all(others))];
  await untilMeshed(nodes);
  return nodes;
}

/** Validly signed transactions by the thousand: any r and s that recover to a key are that key's signature. */
export function manyTxs(count, fields = {}) {
  const template = getBytes(sign('anyone', fields).serialized);
  return Array.from({ length: count }, (_, index) => {
    const bytes = Buffer.from(template);
    bytes.writeUInt32BE(index, bytes.length - 4);
    return txFromBytes(bytes, CHAIN_ID);
  });
}
