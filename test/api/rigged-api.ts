import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { startApi } from '../../src/api/index.js';
import { Audits, Projector } from '../../src/blocks/index.js';
import { Events } from '../../src/events/index.js';
import { Fees } from '../../src/fees/index.js';
import { Rig, tx } from '../pool/rig.js';
import { query } from '../support/graphql-client.js';
import { address, signedTx } from '../support/txs.js';

export const STATUS = {
  name: 'here',
  healthy: true,
  syncing: false,
  problems: [],
  chainId: 31337n,
  networkId: 31337,
  headSeenAt: null,
  peerId: null,
  multiaddrs: [],
  peers: [],
};

export const NO_LISTS = { onDeleted: () => () => {} };

/** With no Ethereum node behind it, and no peers. */
export const rpcOptions = (options = {}) => ({
  endpoint: {},
  allow: [],
  version: '0',
  headerOf: () => undefined,
  shareSent: async () => {},
  peers: () => null,
  ...options,
});

/**
 * The real server on a pool that the test feeds by hand, for what anvil cannot make: peers, scale and small limits.
 * The test fails if the server logs an error.
 */
export async function riggedApi({ pool: sizes, bounds, opening, status, rpc, ...options } = {}) {
  const rig = new Rig({ check: false, ...sizes });
  const { pool } = rig;
  const events = new Events({ pool, bounds, now: () => rig.now, isStarting: true });
  events.open(opening ?? null);
  const projector = new Projector({ pool });
  const fees = new Fees({ pool, projector });
  const logged = [];
  const api = await startApi({
    pool,
    events,
    history: () => null,
    fees,
    projector,
    audits: new Audits(projector, () => null),
    chain: { isAtHead: true, nextNonceOf: async (sender) => rig.nextNonceOf(sender), findMined: async () => null },
    rpc: rpcOptions(rpc),
    status: () => ({ ...STATUS, ...status }),
    log: pino({ level: 'error' }, { write: (line) => logged.push(line) }),
    host: '127.0.0.1',
    port: 0,
    token: null,
    adminToken: null,
    lists: NO_LISTS,
    rateLimit: null,
    plugins: [],
    ...options,
  });
  onTestFinished(async () => {
    projector.stop();
    await api.stop();
    expect(logged).toEqual([]);
  });
  rig.mine();
  const ask = async (document, variables) => Object.values(await query(api.url, document, variables))[0];
  return { rig, events, api, url: api.url, ask };
}

/** Transactions numbered from `first`, each from a sender of its own. They share one body, since signing is slow. */
export function manyTxs(count, { first = 0, inputBytes = 0 } = {}) {
  const { raw } = signedTx('many', { data: `0x${'ab'.repeat(inputBytes)}` });
  return Array.from({ length: count }, (_, offset) => {
    const index = first + offset;
    const sender = `0x${(index + 1).toString(16).padStart(40, '0')}`;
    return tx(sender, 0, 10 + (index % 7), { tip: 1 + (index % 5), to: address('shop'), raw });
  });
}

export const hashesOf = (txs) => txs.map(({ hash }) => hash);
