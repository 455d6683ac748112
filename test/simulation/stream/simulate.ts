import { checkInvariants } from '../../pool/invariants.js';
import { TXS } from '../chain.js';
import { CALM, Network, randomFrom, STEP } from '../network.js';
import { FinalizingChain } from './chain.js';
import { faultsAtRest, faultsInTelling } from './checker.js';
import { depositInterest } from './deposits.js';
import { StreamNode } from './node.js';
import { randomInterest, Subscriber } from './subscriber.js';

const TICK = 100;
const SLOW_TICK = 500;
/** Most runs have long storms. The rest have more lulls and partitions, and so nodes that are out of touch for long. */
const CLIMATES = {
  stormy: { storms: 2, storm: 4000, lulls: 0.25, cuts: 0.004, heals: 0.7 },
  remote: { storms: 3, storm: 2500, lulls: 0.9, cuts: 0.02, heals: 0.4 },
};
/** Longer than a cursor's overlap, so that what follows cannot be put right by replaying what came before. */
const LULL = 36_000;
/** For a dead peer to time out, drops to be checked, and a subscriber to try every node. */
const TIME_TO_REST = 8000;
const LONGEST_REST = 120_000;

/**
 * Subscribers move between nodes by cursor while the chain forks and the nodes restart, with and without their disks.
 * Throws with the seed if one is left with a wrong or unfinished account and no error.
 */
export function simulateStream(seed, { hasDeposits = false } = {}) {
  // Keeping a trace is slow, and the seed gives the same run again.
  return simulate(seed, null, hasDeposits).catch(() => simulate(seed, [], hasDeposits));
}

async function simulate(seed, trace, hasDeposits) {
  const random = randomFrom(seed);
  const network = new Network(random);
  network.trace = trace;
  const violations = [];
  const world = { random, network, hasDeposits, firstHeldAt: new Map(), fail: (what) => violations.push(what) };
  world.chain = new FinalizingChain(world);
  const climate = random.chance(0.25) ? CLIMATES.remote : CLIMATES.stormy;
  const skew = random.pick([0, 100, 2000, 60_000]);
  world.sickness = seed % 3 === 2 ? 0.04 : 0;
  const isCrowded = random.chance(0.15);
  world.nodes = Array.from({ length: seed % 10 === 0 ? 4 : 2 + (seed % 2) }, (_, index) => {
    const hasHistory = random.chance(0.85);
    return new StreamNode(`node ${index}`, world, {
      skew: random.below(2 * skew + 1) - skew,
      hasHistory,
      pendingSize: isCrowded ? 2 + random.below(8) : 1000,
      keepsOrphans: random.chance(0.8),
      logEvents: hasHistory && random.chance(0.3) ? 8 : 10_000,
    });
  });
  world.subscribers = ['plain', 'client', 'plain', 'client'].map(
    (type, index) =>
      new Subscriber(
        `${type} subscriber ${index}`,
        type,
        (hasDeposits ? depositInterest : randomInterest)(random),
        world,
      ),
  );
  const { nodes, subscribers, chain } = world;

  try {
    for (const node of nodes) node.start();
    await run(world, 1500, SLOW_TICK);
    for (let storms = climate.storms; storms > 0; storms--) {
      network.weather = { loss: random.pick([0, 0, 0.02, 0.1]), duplication: 0.05, delay: random.pick([50, 50, 400]) };
      await run(world, climate.storm, TICK, () => disturb(world, climate));
      network.weather = CALM;
      if (random.chance(climate.heals)) network.island = new Set();
      if (storms > 1 && random.chance(climate.lulls)) await run(world, LULL, SLOW_TICK);
    }

    network.island = new Set();
    for (const node of nodes) {
      if (node.disk !== null) node.disk.isFailing = false;
      node.heal();
      node.follow();
      if (!node.isRunning && (random.chance(0.7) || !nodes.some(({ isRunning }) => isRunning))) node.start();
    }
    await rest(world);
    // One more move when all is quiet, and then finality for all that was mined.
    for (const subscriber of subscribers) subscriber.connect(random.pick(nodes.filter(({ isServing }) => isServing)));
    await rest(world, 0);
    for (let blocks = 0; blocks < 5; blocks++) chain.mine(0);
    for (const node of nodes) node.follow();
    await rest(world, 0);

    for (const subscriber of subscribers) {
      for (const session of subscriber.sessions) report(subscriber, faultsInTelling(subscriber, session, chain));
    }
    if (violations.length > 0) throw new Error(violations[0]);
    checkInvariants(subscribers[0].node.pool);
  } catch (cause) {
    throw new Error(
      `Seed ${seed} fails (replay it with ${hasDeposits ? 'DEPOSIT' : 'STREAM'}_SEED=${seed}): ${cause.message}`,
      { cause },
    );
  } finally {
    for (const node of nodes) node.loseDisk();
  }
  const sessions = subscribers.flatMap(({ sessions }) => sessions);
  return {
    events: sessions.reduce((sum, { told }) => sum + told.length, 0),
    moves: subscribers.reduce((sum, { moves }) => sum + moves, 0),
    errors: sessions.flatMap(({ error }) => error ?? []),
  };
}

export async function run({ network, nodes, subscribers, random }, time, tick, act) {
  for (let passed = 0; passed < time; passed += tick) {
    act?.();
    for (const node of nodes) node.tick();
    for (let step = 0; step < tick; step += STEP) {
      if (step % (2 * STEP) === 0 && (tick === TICK || step < 4 * STEP)) {
        for (const subscriber of subscribers) subscriber.tick(nodes, act ? 1 + random.below(12) : Infinity);
        // A subscriber's next step may have been a promise.
        await new Promise(setImmediate);
      }
      await network.step();
    }
  }
}

/** Time passes until the subscribers are level and right. What is still wrong at the end is a fault. */
async function rest(world, atLeast = TIME_TO_REST) {
  const { subscribers } = world;
  const isRight = (subscriber) => subscriber.isLevel && faultsAtRest(subscriber, world).next().done;
  await run(world, atLeast + SLOW_TICK, SLOW_TICK);
  for (let time = 0; time < LONGEST_REST && !subscribers.every(isRight); time += 1000)
    await run(world, 1000, SLOW_TICK);
  for (const subscriber of subscribers) {
    if (!subscriber.isLevel) report(subscriber, [['0x.', 'it is neither served nor refused']].values());
    report(subscriber, faultsAtRest(subscriber, world));
  }
}

function report({ name, filter, kinds, network }, faults) {
  const [hash, what] = faults.next().value ?? [];
  if (hash === undefined) return;
  const concerns = ({ who, what }) =>
    (who === name || !who.includes('subscriber')) && (!/0x/.test(what) || what.includes(hash));
  const trace = (network.trace ?? [])
    .filter(concerns)
    .map(({ at, who, what }) => `${at % 1e6} ${who === name ? '>' : who} ${what}`);
  const interest = `filter ${Object.keys(filter)}, kinds ${kinds ?? 'all'}`;
  throw new Error([`${name} (${interest}), ${hash}: ${what}`, ...trace].join('\n').replaceAll(hash, 'it'));
}

function disturb({ random, network, chain, nodes, subscribers, firstHeldAt, sickness }, { cuts }) {
  const node = random.pick(nodes);
  if (random.chance(0.6)) {
    const tx = random.pick(TXS);
    const listed = random.pick(['pending', 'queued', 'queued', 'unknown']);
    if (!firstHeldAt.has(tx.hash)) firstHeldAt.set(tx.hash, network.now);
    for (const holder of nodes) if (holder === node || random.chance(0.3)) holder.hold(tx, listed);
  }
  if (random.chance(0.25) && node.held.size > 0) {
    const hash = random.pick([...node.held.keys()]);
    for (const holder of random.chance(0.6) ? nodes : [node]) holder.discard([hash]);
  }
  if (random.chance(0.06)) chain.mine();
  if (random.chance(0.025)) chain.reorg();
  for (const follower of nodes) if (random.chance(0.25)) follower.follow({ skips: random.chance(0.01) });
  if (sickness > 0 && random.chance(sickness)) {
    if (node.isSick) node.heal();
    else node.fallSick({ crashes: random.chance(0.5) });
  }

  if (!node.isRunning && random.chance(0.3)) {
    if (random.chance(0.35)) node.loseDisk();
    node.start();
  } else if (node.isRunning && random.chance(0.03)) node.stop({ isGraceful: random.chance(0.5) });
  else if (node.isServing && node.disk !== null && random.chance(0.03)) node.disk.isFailing = random.chance(0.1);
  if (random.chance(network.island.size > 0 ? 0.02 : cuts)) {
    const cut = network.island.size > 0 ? [] : nodes.filter(() => random.chance(0.4));
    network.island = new Set(cut.map(({ id }) => id));
    network.note('network', `cuts off ${[...network.island].join() || 'nobody'}`);
  }
  const running = nodes.filter(({ isRunning }) => isRunning);
  for (const subscriber of subscribers) {
    if (running.length > 0 && random.chance(0.04)) subscriber.connect(random.pick(running));
  }
}
