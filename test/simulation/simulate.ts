import { checkInvariants } from '../pool/invariants.js';
import { Chain, inclusionIn, nextNonceIn, slotOf, TXS } from './chain.js';
import { HIGHEST_CLAIMED_HEAD, Liar } from './liar.js';
import { CALM, Network, randomFrom, STEP } from './network.js';
import { Node, PEER_TIMEOUT } from './node.js';

const TICK = 4 * STEP;
const STORM = 8000;
/** Long enough for a dead peer to time out, a failed pull to be tried again, and a grace period to pass. */
const TIME_TO_HEAL = 60_000;
/** Agreement must also last, through the heartbeats and late messages that follow it. */
const TIME_TO_STAY = 2000;

/** Mostly small clusters, since the cost of one grows with the square of its size. */
export const sizeFor = (seed) => (seed % 25 === 0 ? 30 - (((seed / 25) * 7) % 24) : 3 + (seed % 4));

/** Runs a cluster through a storm of faults, ends them, and demands agreement. Throws with the seed if it fails. */
export async function simulate(seed) {
  const random = randomFrom(seed);
  const violations = [];
  const world = { random, network: new Network(random), chain: new Chain(), fail: (what) => violations.push(what) };
  const { network } = world;
  const nodes = Array.from({ length: sizeFor(seed) }, (_, index) => new Node(`node ${index}`, world));
  const liar = new Liar(world);
  const tick = async () => {
    for (const node of nodes) if (node.isRunning) node.tick();
    for (let passed = 0; passed < TICK; passed += STEP) await network.step();
  };

  for (const node of nodes) node.start();
  network.nodes.set(liar.id, liar);
  network.weather = { loss: random.pick([0, 0.02, 0.1, 0.3]), duplication: 0.1, delay: random.pick([50, 400, 1500]) };
  for (let time = 0, end = STORM + random.below(PEER_TIMEOUT); time < end; time += TICK) {
    disturb(world, nodes);
    if (random.chance(0.3)) liar.act();
    await tick();
  }

  network.weather = CALM;
  network.island = new Set();
  network.nodes.delete(liar.id);
  for (const node of nodes) {
    if (node.isRunning) node.follow();
    else if (random.chance(0.7)) node.start();
  }
  const live = nodes.filter((node) => node.isRunning);
  const sources = [...nodes.map(({ id }) => id), liar.id];
  let disagreement = null;
  for (let time = 0, agreedFor = 0; time < TIME_TO_HEAL && agreedFor <= TIME_TO_STAY; time += 10 * TICK) {
    // A drop waits for the head that its last holder claimed. Blocks come late, so that they hide no other fault.
    if (time === TIME_TO_HEAL / 2) {
      world.chain.growTo(HIGHEST_CLAIMED_HEAD);
      for (const node of live) node.follow();
    }
    for (let ticks = 0; ticks < 10; ticks++) await tick();
    disagreement = findDisagreement(world.chain, live, sources);
    agreedFor = disagreement === null ? agreedFor + 10 * TICK : 0;
  }

  try {
    if (violations.length > 0 || disagreement !== null) throw new Error(violations[0] ?? disagreement);
    for (const { pool } of live) checkInvariants(pool);
  } catch (cause) {
    throw new Error(`Seed ${seed} fails (replay it with SIMULATION_SEED=${seed}): ${cause.message}`, { cause });
  }
  return { messages: network.history.length, endedAt: network.now };
}

function disturb({ random, network, chain }, nodes) {
  const node = random.pick(nodes);
  for (let changes = random.below(3); changes > 0; changes--) {
    node.hold(random.pick(TXS), random.pick(['pending', 'queued', 'queued']));
  }
  if (random.chance(0.35) && node.held.size > 0) node.discard([random.pick([...node.held.keys()])]);
  if (random.chance(0.06)) chain.mine(random);
  if (random.chance(0.01)) chain.reorg(random);
  for (const follower of nodes) if (follower.isRunning && random.chance(0.2)) follower.follow();

  if (!node.isRunning && random.chance(0.2)) node.start();
  else if (node.isRunning && random.chance(0.02)) node.stop({ isGraceful: random.chance(0.5) });
  if (random.chance(network.island.size > 0 ? 0.02 : 0.01)) {
    const cut = network.island.size > 0 ? [] : nodes.filter(() => random.chance(0.4));
    network.island = new Set(cut.map(({ id }) => id));
  }
}

/** The first way in which a node differs from what the Ethereum nodes hold, or null. */
function findDisagreement(chain, live, sources) {
  const expected = expectedView(chain, live);
  const heldSlots = new Set(TXS.filter(({ hash }) => expected.has(hash)).map(slotOf));
  for (const { id, pool } of live) {
    for (const source of sources.filter((other) => other !== id)) {
      const truth = live.find((other) => other.id === source)?.held ?? new Map();
      const copy = new Map([...pool.holdings(source)].flat().map((holding) => [holding.hash, holding]));
      for (const hash of new Set([...truth.keys(), ...copy.keys()])) {
        const [is, seems] = [truth.get(hash)?.listed, copy.get(hash)?.listed];
        if (is !== seems) return `${id} has ${source} holding ${hash} as ${seems}, not ${is}`;
      }
    }
    for (const tx of TXS) {
      const { status, inclusion } = pool.view.get(tx.hash) ?? {};
      const [minedIn, confirmedIn] = [inclusionIn(chain.blocks, tx.hash)?.blockHash, inclusion?.blockHash];
      if (minedIn !== confirmedIn) return `${id} has ${tx.hash} confirmed in ${confirmedIn}, not ${minedIn}`;
      const shown = status === 'pending' || status === 'queued' ? status : undefined;
      // A replaced transaction may outlive its holders, for as long as a rival has one.
      if (!expected.has(tx.hash) && heldSlots.has(slotOf(tx))) continue;
      if (shown !== expected.get(tx.hash)) return `${id} shows ${tx.hash} as ${status}, not ${expected.get(tx.hash)}`;
    }
  }
  return null;
}

/** The merge rules, the slow way: each held transaction's status, by hash. */
function expectedView(chain, live) {
  const holdings = live.flatMap((node) => [...node.held.values()]);
  const slots = new Set(holdings.map(({ tx }) => slotOf(tx)));
  const view = new Map();
  for (const { tx, listed } of holdings) {
    let nonce = nextNonceIn(chain.blocks, tx.from);
    while (slots.has(slotOf({ from: tx.from, nonce }))) nonce++;
    const isPending = listed === 'pending' || tx.nonce < nonce || view.get(tx.hash) === 'pending';
    view.set(tx.hash, isPending ? 'pending' : 'queued');
  }
  return view;
}
