import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Random } from '../../scripts/bench/workload/random.js';
import { GWEI, NodeProcess } from '../../scripts/devnet/index.js';
import { audit, NO_FAULTS, readFates } from '../support/audit.js';
import { fixedPorts, logOnFailure } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';
import { FINALITY_LAG, startGeths } from './geth-chain.js';
import { Traffic } from './geth-traffic.js';

const SEED = process.env.SEED ?? '1';
const TXS_PER_BLOCK = 30;
const TX_INTERVAL_MS = 25;
const SETTINGS = { NetworkingEnabled: true, MemPoolPollingPeriod: 500, DropGracePeriod: 3000 };

async function startMesh(geths) {
  const nodes = [];
  onTestFinished(() => Promise.all(nodes.map((node) => node.stop())));
  for (const [i, ports] of (await fixedPorts(geths.length)).entries()) {
    const own = { NodeName: 'abc'[i], RPCUrl: geths[i].url, WSUrl: geths[i].wsUrl, ...ports };
    const bootstrap = i > 0 && { NetworkingBootstrap: await nodes[0].multiaddr() };
    nodes.push(await NodeProcess.start({ ...SETTINGS, ...own, ...bootstrap }));
  }
  logOnFailure(nodes);
  await meshed(nodes);
  return nodes;
}

const meshed = (nodes) =>
  Promise.all(nodes.map((node) => node.until('meshed', (stat) => stat.connectedPeers >= nodes.length - 1)));

/** For each filter and each node, a plain subscriber and a client that begin there. */
async function seatSubscribers(nodes, traffic) {
  const from = traffic.addresses.filter((_, i) => i % 3 === 0);
  // These two filters pass a transaction or not by the moment, so only what they have begun is owed.
  const begunOnly = { owes: () => false, allows: () => true };
  const filters = {
    none: {},
    from: { filter: { from }, owes: (tx) => from.includes(tx.from) },
    minTip: { filter: { minTip: String(2n * GWEI) }, ...begunOnly, allows: ({ bid }) => bid > 1n },
    // A node cannot know how many sources the last one had counted, so after a move it tells every outcome in doubt.
    minSources: { filter: { minSources: 2 }, ...begunOnly, mayJoinLate: true },
  };
  const seats = [];
  for (const [name, { filter, ...scope }] of Object.entries(filters)) {
    for (const i of nodes.keys()) {
      const { plain, client } = await Audience.follow([...nodes.slice(i), ...nodes.slice(0, i)], { filter });
      seats.push({ name: `plain, filter ${name}, from ${'abc'[i]}`, subscriber: plain, scope });
      seats.push({ name: `client, filter ${name}, from ${'abc'[i]}`, subscriber: client, scope });
    }
  }
  return seats;
}

test('subscribers of a mesh on three geths get every verdict right and once, through reorgs and restarts', {
  timeout: 900_000,
}, async () => {
  const random = new Random(`chain ${SEED}`);
  const traffic = new Traffic(new Random(`traffic ${SEED}`));
  // A fourth geth plays a builder with private transactions.
  const chain = await startGeths(4, traffic.addresses);
  const [builder, ...geths] = chain.geths;
  await chain.mine(builder);
  const nodes = await startMesh(geths);
  const [a, b, c] = nodes;
  const seats = await seatSubscribers(nodes, traffic);

  const send = async () => {
    for (let i = 0; i < TXS_PER_BLOCK; i++) {
      await Promise.all([traffic.sendNext(geths, builder), sleep(TX_INTERVAL_MS)]);
    }
  };
  const shuffled = () =>
    chain.geths
      .map((geth) => ({ geth, rank: random.fraction() }))
      .sort((x, y) => x.rank - y.rank)
      .map(({ geth }) => geth);
  /** Eight blocks' worth of traffic with one fork in it. `upset` begins just before, during or after the fork. */
  const phase = async (upset) => {
    const [depth, upsetAt] = [1 + random.below(2), 2 + random.below(3)];
    let upsetting;
    let steps = 0;
    const step = () => {
      if (++steps === upsetAt) upsetting = upset().then(() => meshed(nodes));
      upsetting?.catch(() => {});
      return send();
    };
    while (steps < 8) {
      await step();
      const [loser, winner, ...others] = shuffled();
      const witnesses = others.slice(0, random.below(3));
      await (steps === 2 ? chain.fork({ loser, winner, witnesses, depth, meanwhile: step }) : chain.mine(winner));
    }
    await upsetting;
  };
  const crash = async (node) => {
    await node.process.kill();
    await node.restart();
  };

  await phase(async () => {});
  await phase(() => crash(a));
  await phase(() => crash(b));
  await phase(() => a.restart());
  await phase(() => b.wipe().then(() => b.restart()));
  await phase(() => c.restart());
  await phase(() => crash(a));

  // A sender's nonces are spread over the pools, so each geth in turn builds until none has anything to add.
  await traffic.fillGaps(geths);
  for (let turn = 0, empty = 0; empty <= FINALITY_LAG; turn++) {
    await chain.mine(chain.geths[turn % chain.geths.length]);
    empty = chain.head.payload.transactions.length === 0 ? empty + 1 : 0;
  }

  const fates = await readFates(geths, traffic.sent);
  const audits = () => seats.map(({ subscriber, scope }) => audit(subscriber, fates, scope));
  const isSettled = () =>
    audits().every(({ faults }, i) => seats[i].subscriber.error || Object.values(faults).flat().length === 0);
  // If it never settles, the expectations below say why.
  await vi.waitUntil(isSettled, { timeout: 60_000, interval: 1000 }).catch(() => {});

  const tally = (items) =>
    items.reduce((counts, item) => Object.assign(counts, { [item]: (counts[item] ?? 0) + 1 }), {});
  const outcomes = tally(fates.map(({ is, receipt }) => (receipt?.status === '0x0' ? 'reverted' : is)));
  console.log(`seed ${SEED}: ${fates.length} transactions, ${chain.orphans.length} orphaned blocks`);
  console.log(tally(traffic.sent.map(({ kind }) => kind)), outcomes);
  const results = audits().map((result, i) => ({ ...seats[i], ...result }));
  for (const { name, subscriber, faults, restated, joinedLate } of results) {
    const counts = Object.entries(faults).map(([fault, cases]) => `${cases.length} ${fault}`);
    counts.push(`${restated} restated`, `${joinedLate} joined late`);
    console.log(`${name}: ${subscriber.events.length} events, ${counts.join(', ')}`);
  }

  for (const { name, subscriber, faults } of results) {
    expect.soft(subscriber.error, name).toBeNull();
    if (subscriber.error === null) expect.soft(faults, name).toEqual(NO_FAULTS);
    expect.soft(subscriber.events.length, name).toBeGreaterThan(0);
  }
  // The run had in it what it is meant to try.
  expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(['mined', 'reverted', 'replaced', 'pooled']));
  expect(seats.some(({ subscriber }) => subscriber.events.some(({ kind }) => kind === 'REORGED'))).toBe(true);
});
