import { expect } from 'vitest';
import { Cluster, fundedWallet, startAnvil } from '../../scripts/devnet/index.js';
import { query } from './graphql-client.js';

/** A cluster in which the test says which Ethereum nodes hear of each transaction. */
export class SplitCluster extends Cluster {
  #heardBy = new Map();

  static async start(settings) {
    return new SplitCluster(await startAnvil(), settings);
  }

  override async add(options = {}) {
    const heard = new Set();
    const member = await super.add({ ...options, sees: ({ hash }) => heard.has(hash) });
    this.#heardBy.set(member, heard);
    return member;
  }

  /** Gives `tx`, or a new sender's transfer, to the Ethereum nodes of `members` alone. Returns its hash. */
  async sendTo(members, tx?) {
    const { hash, raw } = tx ?? (await fundedWallet(this.anvil)).sign();
    for (const member of members) this.#heardBy.get(member).add(hash);
    await this.anvil.rpc('eth_sendRawTransaction', raw);
    return hash;
  }
}

async function viewOf({ node }) {
  const { pending, queued } = await query(
    node.url,
    '{ pending: pendingForMoreThan(x: "0s") { hash } queued: queuedForMoreThan(x: "0s") { hash } }',
  );
  return { pending: pending.map((tx) => tx.hash).sort(), queued: queued.map((tx) => tx.hash).sort() };
}

/** Waits until each member serves exactly these hashes. */
export async function expectViews(members, pending, queued = []) {
  const expected = { pending: pending.toSorted(), queued: queued.toSorted() };
  for (const member of members) {
    await expect.poll(() => viewOf(member), { message: `the view of ${member.name}`, interval: 100 }).toEqual(expected);
  }
}
