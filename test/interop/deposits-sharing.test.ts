import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { adminOf } from '../support/admin.js';
import { subscribe } from '../support/graphql-client.js';
import { metricOf } from '../support/metrics.js';
import { logOnFailure, sendOne, withholdReceipts } from '../support/nodes.js';
import { startReceiver } from '../support/receiver.js';
import { address } from '../support/txs.js';
import {
  CONFIRMATIONS,
  senderAmong,
  startSharingMesh,
  startStopwatch,
  untilStoreIs,
  without,
} from './deposits-mesh.js';

const WHOLE_LIFE = ['PENDING', 'CONFIRMED', 'FINALIZED'];

let mesh: Awaited<ReturnType<typeof startSharingMesh>>;
beforeAll(async () => {
  mesh = await startSharingMesh();
});
afterAll(() => mesh?.stop());
beforeEach(async () => {
  const { cluster } = mesh;
  logOnFailure(cluster.members.map(({ node }) => node));
  for (const { node } of cluster.members) await node.healthy();
  await cluster.meshed();
});

/** A list of one customer and a webhook for it, both called `name`, until the test ends. */
async function watch(name) {
  const { anvil, members } = mesh.cluster;
  const [customer, receiver] = [address(name), await startReceiver()];
  await adminOf(members[0].node).add(name, [customer]);
  await adminOf(members[1].node).put(name, receiver.url, { filter: { list: name } });
  onTestFinished(() => adminOf(members[2].node).ask(`mutation { deleteWebhook(name: "${name}") }`));
  const sender = await senderAmong(members, name);
  const pay = (to = customer) => sendOne(anvil, { to });
  return { anvil, members, customer, receiver, sender, others: without(members, sender), pay };
}

async function untilSizeIs(size, list) {
  for (const member of mesh.cluster.members) {
    await expect.poll(() => metricOf(member.node, `list_addresses{list="${list}"}`)).toBe(size);
  }
}

/** A subscription on each node. The result gives the hashes that each has been told are pending. */
async function subscribeEverywhere(list) {
  await untilSizeIs(1, list);
  const document = `subscription { txEvents(filter: { list: "${list}" }, kinds: [PENDING]) { tx { hash } } }`;
  const subscriptions = await Promise.all(mesh.cluster.members.map(({ node }) => subscribe(node.url, document)));
  return () => subscriptions.map(({ events }) => events.map(({ tx }) => tx.hash));
}

const onEach = (value) => [value, value, value];

test('a list that is changed on one node holds on the others, for subscriptions and webhooks', async () => {
  const { anvil, customer, receiver, others, pay } = await watch('changing');
  const pending = await subscribeEverywhere('changing');
  const newcomer = address('newcomer');

  // The webhook is owed this one even if its node has not yet heard of the change.
  await adminOf(others[0].node).add('changing', [newcomer]);
  const printTime = startStopwatch('A change of a list reaching every node');
  const [prompt] = await Promise.all([pay(newcomer), untilSizeIs(2, 'changing').then(printTime)]);
  await receiver.told(prompt, 'PENDING');

  await adminOf(others[1].node).remove('changing', [customer]);
  await untilSizeIs(1, 'changing');
  const [toRemoved, toAdded] = [await pay(customer), await pay(newcomer)];
  await expect.poll(() => pending().map((hashes) => hashes.at(-1))).toEqual(onEach(toAdded.hash));
  await anvil.mine(CONFIRMATIONS);
  for (const tx of [prompt, toAdded]) await receiver.told(tx, ...WHOLE_LIFE);
  expect(pending().flat()).not.toContain(toRemoved.hash);
  expect(receiver.eventsOf(toRemoved)).toEqual([]);
});

test('while all are well, one node sends, and sends each event once', async () => {
  const { anvil, members, receiver, sender, pay } = await watch('calm');
  const deposits = await Promise.all(Array.from({ length: 20 }, () => pay()));
  for (const tx of deposits) await receiver.told(tx, 'PENDING');
  await anvil.mine(CONFIRMATIONS);
  for (const tx of deposits) await receiver.told(tx, ...WHOLE_LIFE);

  const count = deposits.length * WHOLE_LIFE.length;
  const ofEach = (name) =>
    Promise.all(members.map((member) => metricOf(member.node, `webhook_${name}{webhook="calm"}`)));
  await expect.poll(() => ofEach('deliveries_total')).toEqual(members.map((one) => (one === sender ? count : 0)));
  expect(await ofEach('sender')).toEqual(members.map((one) => Number(one === sender)));
  expect(receiver.attempts).toHaveLength(count);
});

/** One deposit is pending when the sender is struck, and another is made just afterwards. */
async function expectHandOver(name, what, strike) {
  const { anvil, receiver, sender, others, pay } = await watch(name);
  const before = await pay();
  await receiver.told(before, 'PENDING');
  const printTime = startStopwatch(what);
  await strike(sender);
  const after = await pay();
  await senderAmong(others, name);
  await receiver.told(after, 'PENDING');
  printTime();
  await anvil.mine(CONFIRMATIONS);
  for (const tx of [before, after]) await receiver.told(tx, ...WHOLE_LIFE);
  expect(receiver.gaps()).toEqual([]);
  return sender;
}

test('when the sender loses its Ethereum node, another goes on', async () => {
  const sender = await expectHandOver('cut', 'Take-over after losing the Ethereum node', ({ proxy }) => {
    onTestFinished(() => proxy.restore());
    proxy.cut();
  });
  expect([(await sender.node.stat()).healthy, await metricOf(sender.node, 'webhook_sender{webhook="cut"}')]).toEqual([
    false,
    0,
  ]);
});

test("when the sender's Ethereum node gives no receipts, another goes on and tells what they say", async () => {
  const { anvil, receiver, sender, others, pay } = await watch('unread');
  onTestFinished(withholdReceipts(sender.proxy));
  const deposit = await pay();
  await anvil.mine(CONFIRMATIONS);
  const isCredited = ({ kind, tx }) => kind === 'FINALIZED' && tx.transfers[0].executed;
  await expect.poll(() => receiver.eventsOf(deposit).some(isCredited), { timeout: 100_000 }).toBe(true);
  await senderAmong(others, 'unread');
  expect(receiver.gaps()).toEqual([]);
});

test('a sender that gets SIGTERM gives up its lease, and another goes on', async () => {
  await expectHandOver('stopped', 'Take-over after SIGTERM', async (sender) => {
    onTestFinished(() => sender.node.restart());
    expect(await sender.node.process.stop()).toEqual({ code: 0, signal: null });
    const [other] = without(mesh.cluster.members, sender);
    // A lease that had been left to run out would still name it.
    const [webhook] = await adminOf(other.node).webhooks();
    expect(webhook.sender).not.toBe(sender.name);
  });
});

test('while PostgreSQL is down, nodes serve their lists and refuse changes, and no event is lost', async () => {
  const { anvil, members, receiver, pay } = await watch('outage');
  const pending = await subscribeEverywhere('outage');
  onTestFinished(() => mesh.postgres.start());
  await mesh.postgres.stop();
  await untilStoreIs('down', members);

  const newlyPending = await subscribeEverywhere('outage');
  const deposit = await pay();
  for (const told of [pending, newlyPending]) await expect.poll(told).toEqual(onEach([deposit.hash]));
  await anvil.mine(CONFIRMATIONS);
  for (const { node } of members) {
    await expect(adminOf(node).add('outage', [address('refused')])).rejects.toThrow(/^UNAVAILABLE/);
    await expect(adminOf(node).put('refused', receiver.url)).rejects.toThrow(/^UNAVAILABLE/);
    expect(await node.stat()).toMatchObject({
      healthy: true,
      problems: expect.arrayContaining([expect.stringMatching(/^Watch lists and webhooks cannot be changed/)]),
    });
  }

  await mesh.postgres.start();
  const printTime = startStopwatch("From PostgreSQL's return to the last delivery");
  await receiver.told(deposit, ...WHOLE_LIFE);
  printTime();
  await untilStoreIs('up', members);
  expect(receiver.gaps()).toEqual([]);
  expect(await adminOf(members[0].node).lists()).toContainEqual({ name: 'outage', size: 1 });
});
