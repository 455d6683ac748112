import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../scripts/bench/workload/random.js';
import { adminOf } from '../support/admin.js';
import { audit, NO_FAULTS, readFates } from '../support/audit.js';
import { atHead, logOnFailure } from '../support/nodes.js';
import { startReceiver } from '../support/receiver.js';
import { labelOf } from '../support/subscribers.js';
import { firstEventsOf, ledgerOfChain, ledgerOfEvents } from './deposits-ledger.js';
import {
  CONFIRMATIONS,
  senderAmong,
  startSharingMesh,
  startStopwatch,
  untilStoreIs,
  without,
} from './deposits-mesh.js';
import { Payers } from './deposits-payers.js';

const CUSTOMERS = 100_000;
const PER_MUTATION = 50_000;
const DEPOSITS = 2000;
const WEBHOOK = 'deposits';
const SLOWLY = { interval: 250 };

async function setUp() {
  const { cluster, postgres, stop } = await startSharingMesh();
  onTestFinished(stop);
  const { anvil, members } = cluster;
  logOnFailure(members.map(({ node }) => node));
  const random = new Random('customers');
  const customers = Array.from({ length: CUSTOMERS }, () => random.hex(20));
  const [payers, receiver] = [new Payers(anvil, customers), await startReceiver()];
  await payers.setUp(2);
  for (let at = 0; at < CUSTOMERS; at += PER_MUTATION) {
    await adminOf(members[0].node).add('customers', customers.slice(at, at + PER_MUTATION));
  }
  await adminOf(members[1].node).put(WEBHOOK, receiver.url, { filter: { list: 'customers' } });
  return { cluster, anvil, members, postgres, payers, receiver };
}

const hasAccepted = (receiver, messages) => {
  const accepted = new Set(receiver.accepted.map(({ id }) => id));
  return messages.every(({ id }) => accepted.has(id));
};

/** Gives the attempts that failed. */
async function failReceiver({ members, payers, receiver }) {
  const failed = [];
  receiver.answer = (message, response) => (failed.push(message) % 2 === 0 ? 503 : response.destroy());
  await payers.flow(160);
  await expect.poll(async () => (await adminOf(members[0].node).webhooks())[0].lastError).not.toBeNull();
  receiver.answer = () => 200;
  await payers.flow(120);
  return failed;
}

/** Strikes while requests are under way. The receiver then takes half of them, which their sender never learns. */
async function strikeMidRequest({ payers, receiver }, strike) {
  const held = [];
  receiver.answer = (message) => new Promise((answer) => held.push({ message, answer }));
  await payers.send(20);
  await expect.poll(() => held.length).toBeGreaterThan(1);
  await strike();
  receiver.answer = () => 200;
  for (const [index, { answer }] of held.entries()) answer(index % 2 === 0 ? 500 : 200);
  return held.map(({ message }) => message);
}

/** Deposits flow until one of `others` sends, and has sent again what was cut short. */
async function takeOver({ payers, receiver }, others, cutShort, printTime) {
  const before = receiver.attempts.length;
  const resume = async () => {
    const sender = await senderAmong(others, WEBHOOK);
    await expect.poll(() => hasAccepted(receiver, cutShort), SLOWLY).toBe(true);
    printTime();
    return sender;
  };
  const [sender] = await Promise.all([resume(), payers.flow(400)]);
  const sentAgain = () =>
    cutShort.filter(({ id }) => receiver.attempts.findLastIndex((one) => one.id === id) >= before);
  await expect.poll(() => sentAgain().length, SLOWLY).toBe(cutShort.length);
  return sender;
}

/** A block that the nodes have, and whose deposits the receiver has been told are in it. */
async function tellDoomedBlock({ anvil, payers, receiver }, members) {
  const block = await payers.mineDoomedBlock();
  const confirmed = () =>
    receiver.events().filter(({ kind, tx }) => kind === 'CONFIRMED' && tx.inclusion.blockHash === block.hash);
  await expect.poll(() => confirmed().length, SLOWLY).toBe(block.doomed.length);
  await atHead(anvil, ...members.map(({ node }) => node));
  return block;
}

async function restartPostgres({ members, postgres, payers, receiver }) {
  await Promise.all([payers.flow(40), postgres.stop()]);
  await untilStoreIs('down', members);
  const meanwhile = await payers.flow(100);
  expect(meanwhile.flatMap(receiver.eventsOf)).toEqual([]);
  await postgres.start();
  const printTime = startStopwatch("From PostgreSQL's return to the first deposit made without it");
  const resume = expect.poll(() => meanwhile.some((tx) => receiver.eventsOf(tx).length > 0), SLOWLY).toBe(true);
  await Promise.all([resume.then(printTime), payers.flow(160)]);
}

function byHashOf(events) {
  const byHash = new Map();
  for (const event of events) byHash.set(event.tx.hash, [...(byHash.get(event.tx.hash) ?? []), event]);
  return byHash;
}

test("through every fault, the receiver's ledger of 2,000 deposits equals the chain's", {
  timeout: 480_000,
}, async () => {
  const scene = await setUp();
  const { cluster, anvil, members, payers, receiver } = scene;
  await payers.flow(100);
  const failed = await failReceiver(scene);

  const killed = await senderAmong(members, WEBHOOK);
  const cutByKill = await strikeMidRequest(scene, () => killed.node.process.kill());
  const survivors = without(members, killed);
  const frozen = await takeOver(scene, survivors, cutByKill, startStopwatch('Take-over after kill -9'));

  // One node tells of this block, and another must take it back.
  const first = await tellDoomedBlock(scene, survivors);
  const cutByFreeze = await strikeMidRequest(scene, () => frozen.node.process.signal('SIGSTOP'));
  const printTime = startStopwatch('Take-over after SIGSTOP');
  await first.lose();
  await takeOver(scene, without(survivors, frozen), cutByFreeze, printTime);

  frozen.node.process.signal('SIGCONT');
  await Promise.all([payers.flow(200), killed.node.restart(), frozen.node.healthy()]);
  await cluster.meshed();
  await restartPostgres(scene);

  const second = await tellDoomedBlock(scene, members);
  await second.lose();
  await payers.flow(DEPOSITS - payers.deposits);
  await anvil.mine(CONFIRMATIONS);
  expect(payers.deposits).toBe(DEPOSITS);

  // Only a receipt shows whom a forwarder pays.
  const fates = await readFates([anvil], payers.sent);
  const allows = ({ isWatched, way, reverts }) => isWatched && !(way === 'forwarded' && reverts);
  const faults = () => audit({ byHash: byHashOf(firstEventsOf(receiver)) }, fates, { owes: allows }).faults;
  await expect.poll(() => faults().missing, SLOWLY).toEqual([]);
  await expect.poll(() => adminOf(killed.node).webhooks(), SLOWLY).toMatchObject([{ behindBy: null, lastError: null }]);

  const events = firstEventsOf(receiver);
  const paid = new Set(payers.sent.filter(({ isWatched }) => isWatched).map(({ payee }) => payee));
  expect(ledgerOfEvents(events)).toEqual(await ledgerOfChain(anvil, payers.token, paid));
  expect(receiver.gaps()).toEqual([]);
  expect(faults()).toEqual(NO_FAULTS);
  const byHash = byHashOf(events);
  for (const { hash } of payers.sent.filter(allows)) byHash.delete(hash);
  expect([...byHash.keys()]).toEqual([]);
  expect(hasAccepted(receiver, failed)).toBe(true);

  for (const { hash, doomed } of [first, second]) {
    const reorged = events.filter(({ kind, tx }) => kind === 'REORGED' && tx.inclusion.blockHash === hash);
    expect(reorged.map(({ tx }) => tx.hash).sort()).toEqual(doomed.map((tx) => tx.hash).sort());
    const ends = doomed.map((tx) => `${tx.fate}: ${fates.find((fate) => fate.tx.hash === tx.hash).is}`);
    expect(new Set(ends)).toEqual(
      new Set(['in the new block: mined', 'sent again: mined', 'cancelled: replaced', 'forgotten: gone']),
    );
  }

  // The traffic had all that it was meant to have.
  const mined = fates.filter(({ is }) => is === 'mined');
  const sorts = mined.map(({ tx, receipt }) => `${tx.way} ${tx.isWatched ? receipt.status : 'to a stranger'}`);
  expect([...new Set(sorts)].sort()).toEqual([
    ...['ether 0x1', 'ether to a stranger', 'forwarded 0x0', 'forwarded 0x1', 'forwarded to a stranger'],
    ...['token 0x0', 'token 0x1', 'token to a stranger'],
  ]);
  const isSpeedUp = ({ tx }) => payers.sent.find(({ hash }) => hash === tx.replacedBy).isWatched;
  expect(events.filter((event) => labelOf(event) === 'DROPPED:REPLACED').some(isSpeedUp)).toBe(true);
  console.log(
    `${events.length} events in ${receiver.attempts.length} attempts, of which ${failed.length} met the outage`,
  );
});
