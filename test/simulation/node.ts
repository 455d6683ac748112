import { recoverAll } from '../../src/mesh/recover.js';
import { Replicator } from '../../src/mesh/replicator.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { CHAIN_ID } from '../support/txs.js';
import { inclusionIn, nextNonceIn, TXS } from './chain.js';

export const PEER_TIMEOUT = 6000;
export const GRACE = 1000;
const PAGE = 4;
const SIGNED = new Set(TXS.map((tx) => tx.hash));
const quiet = { debug() {}, info() {}, warn() {} };

// Every node of every run would get the same answers, and recovery is most of a run's time.
const recovered = new Map();
function recoverOnce(signed) {
  if (!recovered.has(signed.hash)) recovered.set(signed.hash, recoverAll([signed], CHAIN_ID)[0]);
  return recovered.get(signed.hash);
}

/** The real pool with tiny pages, so that a pull of a few transactions has gossip arriving between its pages. */
class SmallPagePool extends Pool {
  *holdings(source) {
    const read = () => [...super.holdings(source)].flat();
    for (const hashes = read().map(({ hash }) => hash); hashes.length > 0; ) {
      const page = hashes.splice(0, PAGE);
      yield read().filter(({ hash }) => page.includes(hash));
    }
  }
}

/** The real pool and replication code, over a simulated Ethereum node that outlives their restarts. */
export class Node {
  /** What its Ethereum node holds, by hash, and the chain as that node has it. */
  held = new Map();
  blocks = [];
  isRunning = false;

  constructor(id, { network, chain, random, fail }) {
    Object.assign(this, { id, network, chain, random, fail });
    this.skew = random.below(120_000) - 60_000;
  }

  get now() {
    return this.network.now + this.skew;
  }

  start() {
    const pool = new SmallPagePool({ pendingSize: 1000, queuedSize: 1000, dropGracePeriod: GRACE });
    this.pool = pool;
    this.isRunning = true;
    this.join(pool);
    for (const block of this.blocks) pool.applyBlock(block, this.now);
    this.follow();
    pool.hold(LOCAL, [...this.held.values()], this.now);
  }

  /** Resolves after that long, unless this run has ended by then. */
  later(delay, value) {
    const { pool } = this;
    return new Promise((resolve) =>
      this.network.after(delay, () => this.isRunning && this.pool === pool && resolve(value)),
    );
  }

  join(pool, options = {}) {
    const { id, network, random } = this;
    const isAlive = () => this.isRunning && this.pool === pool;
    const later = (delay, value) => (isAlive() ? this.later(delay, value) : new Promise(() => {}));
    const surroundings = {
      now: () => this.now,
      random: () => 1 + random.below(2 ** 32),
      pause: (delay = 0) => later(delay),
      publish: (bytes) => isAlive() && network.publish(id, bytes),
      request: (peer, bytes) => (isAlive() ? network.request(id, peer, bytes) : new Promise(() => {})),
      disconnect: (peer) => peer === 'liar' || this.fail(`${id} cut off the honest ${peer}`),
      recover: (signed) => later(random.below(100), signed.map(recoverOnce)),
    };
    this.replicator = new Replicator({
      pool,
      surroundings,
      log: quiet,
      name: id,
      peerTimeout: PEER_TIMEOUT,
      isHealthy: () => true,
      ...options,
    });
    pool.subscribe(({ events }) => {
      for (const event of events) this.#check(event);
    });
    network.nodes.set(id, this);
  }

  stop({ isGraceful }) {
    if (isGraceful) this.replicator.stop();
    this.isRunning = false;
    this.network.nodes.delete(this.id);
  }

  hear(author, neighbour, bytes) {
    this.replicator.hear(author, neighbour, bytes).catch((error) => this.fail(error.stack));
  }

  answer(neighbour, bytes) {
    return this.replicator.answer(neighbour, bytes);
  }

  hold(tx, listed) {
    if (tx.nonce < nextNonceIn(this.blocks, tx.from)) return;
    const holding = { hash: tx.hash, listed, firstSeenAt: this.now, tx };
    this.held.set(tx.hash, holding);
    if (this.isRunning) this.pool.hold(LOCAL, [holding], this.now);
  }

  discard(hashes) {
    for (const hash of hashes) this.held.delete(hash);
    if (this.isRunning) this.pool.withdraw(LOCAL, hashes, this.blocks.at(-1).number, this.now);
  }

  follow() {
    const before = this.blocks;
    this.blocks = this.chain.blocks;
    if (before === this.blocks) return;
    for (const block of this.blocks) if (!before.includes(block)) this.pool.applyBlock(block, this.now);
    const spent = [...this.held.values()].filter(({ tx }) => tx.nonce < nextNonceIn(this.blocks, tx.from));
    this.discard(spent.map(({ hash }) => hash));
  }

  /** What the upstream and the timers of a real node do. */
  tick() {
    const { pool, blocks, now } = this;
    this.replicator.tick();
    const accounts = pool
      .takeAccountQueries(100)
      .map(({ address }) => ({ address, nextNonce: nextNonceIn(blocks, address), balance: 10n ** 20n }));
    if (accounts.length > 0) pool.answerAccounts(pool.view.head, accounts, now);
    const fates = pool.takeDropChecks(100, now).map((hash) => {
      const inclusion = inclusionIn(blocks, hash);
      return inclusion ? { hash, found: 'mined', inclusion } : { hash, found: 'nowhere' };
    });
    if (fates.length > 0) pool.answerDropChecks(fates, now);
  }

  /** What must hold at every moment, however bad the faults. */
  #check({ kind, state: { tx, inclusion, dropReason, sightings } }) {
    const report = (what) => this.fail(`${this.id} reported ${tx.hash} as ${kind}, ${what}`);
    if (!SIGNED.has(tx.hash)) report('but nobody signed it for this chain');
    if (kind === 'CONFIRMED' && inclusionIn(this.blocks, tx.hash)?.blockHash !== inclusion.blockHash) {
      report('but its chain does not have it there');
    }
    const isAbandoned = kind === 'DROPPED' && (dropReason === 'DISCARDED' || dropReason === 'SOURCE_LOST');
    // A node that cannot read its own pool still passes on a drop that it recalls from a peer.
    const isOwn = this.held.has(tx.hash) && (this.pool.isOnline || !this.pool.store.known(tx.hash)?.isOwed);
    if (isAbandoned && (isOwn || sightings.some(({ listed }) => listed !== null))) {
      report('while a source holds it');
    }
  }
}
