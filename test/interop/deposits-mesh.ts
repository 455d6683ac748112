import { expect } from 'vitest';
import { startCluster, startPostgres } from '../../scripts/devnet/index.js';
import { adminOf, WITH_WEBHOOKS } from '../support/admin.js';
import { metricOf } from '../support/metrics.js';
import { fixedPorts } from '../support/nodes.js';

export const CONFIRMATIONS = 3;

const SETTINGS = { ...WITH_WEBHOOKS, Confirmations: CONFIRMATIONS, MemPoolPollingPeriod: 500, DropGracePeriod: 1000 };

/** Three nodes in a mesh, which share a PostgreSQL. */
export async function startSharingMesh() {
  const postgres = await startPostgres();
  try {
    const members = (await fixedPorts(3)).map((settings) => ({ settings }));
    const cluster = await startCluster({ members, settings: { ...SETTINGS, DatabaseUrl: postgres.url } });
    return { cluster, postgres, stop: () => cluster.stop().finally(postgres.remove) };
  } catch (error) {
    await postgres.remove();
    throw error;
  }
}

/** The one of `members` that sends the webhook, once one of them does. The first is asked. */
export async function senderAmong(members, webhook) {
  let sender: unknown;
  const find = async () => {
    const status = (await adminOf(members[0].node).webhooks()).find(({ name }) => name === webhook);
    sender = members.find(({ name }) => name === status.sender);
    return sender;
  };
  await expect.poll(find, { interval: 100 }).toBeDefined();
  return sender;
}

export const without = (members, ...gone) => members.filter((member) => !gone.includes(member));

export async function untilStoreIs(state: 'up' | 'down', members) {
  for (const member of members) {
    await expect.poll(() => metricOf(member.node, 'list_store_up'), { interval: 100 }).toBe(Number(state === 'up'));
  }
}

/** The result prints the time since now. */
export function startStopwatch(what) {
  const start = performance.now();
  return () => console.log(`${what}: ${((performance.now() - start) / 1000).toFixed(1)} s`);
}
