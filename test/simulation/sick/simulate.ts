import { vi } from 'vitest';
import { decodeMessage, encodeMessage } from '../../../src/mesh/wire.js';
import { checkInvariants } from '../../pool/invariants.js';
import { Network, randomFrom, STEP } from '../network.js';
import { BLOCK_TIME, Chain, TXS } from './chain.js';
import { faultIn, faultInHealth, faultsAtRest } from './checker.js';
import { MeshNode } from './node.js';

const TICK = 250;
const STORM = 100_000;
const LONGEST_REST = 400_000;
const AILMENTS = ['stalled', 'rolled back', 'syncing'];

/** A chain goes on while Ethereum nodes stall, roll back, sync and disagree. Throws with the seed if a node errs. */
export async function simulateSickness(seed) {
  const random = randomFrom(seed);
  const network = new Network(random);
  network.trace = [];
  vi.useFakeTimers({ now: network.now, toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  const jitter = vi.spyOn(Math, 'random').mockImplementation(random.next);
  const faults = [];
  const world = { random, network, heldSince: new Map(), fail: (what, hash = '0x.') => faults.push([hash, what]) };
  world.chain = new Chain(random, random.chance(0.3));
  // The first is always well, since a stall on a development chain shows only beside a peer that goes on.
  const members = Array.from({ length: 2 + (seed % 2) }, (_, index) => ({
    hasTxpool: random.chance(0.6),
    isBalanced: index > 0 && random.chance(0.5),
    hasSocket: seed % 4 >= 2,
    isPaced: seed % 8 >= 2,
  }));
  // A short grace period is the harder test. Snapshots from two pools need the default, until they have been found out.
  world.gracePeriod = members.some(({ hasTxpool, isBalanced }) => hasTxpool && isBalanced) ? 15_000 : 4000;
  world.nodes = members.map((member, index) => new MeshNode(`node ${index}`, world, member));
  const { nodes } = world;
  const liar = random.chance(0.5) ? new HeadLiar(world) : null;
  const run = async (time, act) => {
    for (const end = network.now + time; network.now < end && faults.length === 0; ) await step(world, liar, act);
  };

  try {
    while (!nodes.every(({ health }) => health.healthy)) await step(world, null, null);
    await run(STORM, disturb);
    const well = nodes.filter(({ ethereum }) => ethereum.ailment === null || random.chance(0.6));
    for (const { ethereum } of well) ethereum.heal();
    const atRest = () =>
      well.flatMap((node) => [...faultsAtRest(node, world)].map(([hash, what]) => [hash, `${node.id}: ${what}`]));
    await run(45_000, () => {});
    for (let time = 0; time < LONGEST_REST && atRest().length > 0; time += 5000) await run(5000, () => {});
    faults.push(...atRest());
    if (faults.length > 0) throw new Error(describe(faults[0], network));
    for (const { pool } of nodes) checkInvariants(pool);
    return { notes: network.trace.length, drops: nodes.flatMap(({ told }) => told).filter(isDiscard).length };
  } catch (cause) {
    throw new Error(`Seed ${seed} fails (replay it with SICK_SEED=${seed}): ${cause.message}`, { cause });
  } finally {
    for (const node of nodes) node.stop();
    vi.useRealTimers();
    jitter.mockRestore();
  }
}

const isDiscard = ({ state }) => state.dropReason === 'DISCARDED';

async function step(world, liar, act) {
  const { network, chain, nodes, random } = world;
  if (network.now % BLOCK_TIME === 0) {
    // Builders get some transactions that no pool of ours has.
    const offered = () => (act === disturb ? [random.pick(TXS), random.pick(TXS), random.pick(TXS)] : []);
    if (act === disturb && random.chance(0.06)) chain.reorg(offered);
    else chain.mine(offered());
    network.note(
      'chain',
      `${Number(chain.blocks.at(-1).number)} ${chain.blocks.at(-1).transactions.map(({ hash }) => hash)}`,
    );
    for (const server of nodes.flatMap(({ servers }) => servers)) server.follow();
    liar?.speak();
  }
  if (network.now % TICK === 0) {
    act?.(world);
    for (const node of nodes) {
      node.tick();
      const fault = act && faultInHealth(node);
      if (fault) world.fail(`${node.id}: ${fault}`);
    }
  }
  const counts = nodes.map(({ told }) => told.length);
  vi.advanceTimersByTime(STEP);
  await network.step();
  await new Promise(setImmediate);
  for (const [index, node] of nodes.entries()) {
    for (const event of node.told.slice(counts[index])) {
      const fault = faultIn(event, node, world);
      if (fault) world.fail(`${node.id}: ${fault}`, event.state.tx.hash);
    }
  }
}

function disturb({ random, network, nodes, heldSince }) {
  if (random.chance(0.2)) {
    const tx = random.pick(TXS);
    for (const { id, ethereum } of nodes.filter(() => random.chance(0.6))) {
      if (!ethereum.pool.has(tx.hash)) heldSince.set(`${id} ${tx.hash}`, Date.now());
      ethereum.receive(tx);
      network.note(id, `is sent ${tx.hash}`);
    }
  }
  const node = random.pick(nodes);
  const { ethereum } = node;
  if (random.chance(0.12) && ethereum.pool.size > 0) {
    const hash = random.pick([...ethereum.pool.keys()]);
    for (const holder of random.chance(0.6) ? nodes : [node]) {
      if (holder.ethereum.pool.delete(hash)) network.note(holder.id, `loses ${hash}`);
    }
  }
  if (ethereum.socket !== null && random.chance(0.02)) {
    const name = random.pick(['newHeads', 'newPendingTransactions']);
    // Without snapshots, nothing would ever show a transaction that the feed has lost.
    if (!ethereum.muted.delete(name) && (name === 'newHeads' || ethereum.hasTxpool)) ethereum.muted.add(name);
    network.note(node.id, `has these subscriptions dead: ${[...ethereum.muted]}`);
  }
  if (node === nodes[0] || node.isBalanced || !random.chance(ethereum.ailment === null ? 0.03 : 0.01)) return;
  node.hasBeenSick = true;
  if (ethereum.ailment === null) ethereum.fallSick(random.pick(AILMENTS));
  else ethereum.heal();
  network.note(node.id, `has an Ethereum node that is ${ethereum.ailment ?? 'well'}`);
}

/** A peer that always claims to be ahead, by a little or by a lot. */
class HeadLiar {
  #beat = 0;

  constructor({ chain, network, random }) {
    Object.assign(this, { chain, network, lead: random.pick([1, 50, 10 ** 6]) });
    network.nodes.set('liar', this);
  }

  hear() {}

  answer(_neighbour, bytes) {
    const wantsPage = decodeMessage(bytes, Infinity).kind === 'get-page';
    return wantsPage ? encodeMessage({ kind: 'page', boot: 1, held: [], next: null }) : this.#heartbeat();
  }

  #heartbeat() {
    const head = Number(this.chain.blocks.at(-1).number) + this.lead;
    return encodeMessage({ kind: 'heartbeat', boot: 1, seq: 0, beat: ++this.#beat, name: '', healthy: true, head });
  }

  speak() {
    this.network.publish('liar', this.#heartbeat());
  }
}

function describe([hash, what], { trace }) {
  const lines = trace.filter(({ what }) => !TXS.some((tx) => what.includes(tx.hash)) || what.includes(hash));
  return [what, ...lines.map(({ at, who, what }) => `${at % 1e6} ${who} ${what}`)].join('\n').replaceAll(hash, 'it');
}
