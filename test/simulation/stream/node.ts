import { Events, idOf } from '../../../src/events/index.js';
import { MemoryHistory } from '../../../src/history/memory.js';
import { LOCAL, Pool } from '../../../src/pool/index.js';
import { endRestoreIfDue, restorePool } from '../../../src/restore.js';
import { nextNonceIn } from '../chain.js';
import { GRACE, Node, PEER_TIMEOUT } from '../node.js';
import { readLateReceipts, withoutSomeReceipts } from './deposits.js';

/** A node with the real event log and the real history, on a disk that it may lose. */
export class StreamNode extends Node {
  disk = null;
  /** Its log is open. */
  isServing = false;
  finalized = 0;
  /** Its Ethereum node has stalled, rolled back or is syncing, and the node has noticed. ../sick tests the noticing. */
  isSick = false;
  /** The hashes of the blocks that its Ethereum node has had. */
  #known = new Set();

  constructor(id, world, { skew, hasHistory, pendingSize, keepsOrphans, logEvents }) {
    super(id, world);
    Object.assign(this, { skew, hasHistory, pendingSize, keepsOrphans, logEvents });
    this.follow();
  }

  start() {
    const { pendingSize } = this;
    this.pool = new Pool({ pendingSize, queuedSize: 1000, dropGracePeriod: GRACE, inMesh: true });
    this.isRunning = true;
    const { pool } = this;
    const later = (delay, value) => (this.pool === pool ? this.later(delay, value) : new Promise(() => {}));
    const ask = async (answer) => later(this.random.below(50)).then(answer);
    this.events = new Events({
      pool,
      isStarting: true,
      bounds: { events: this.logEvents, bytes: Infinity },
      clock: { now: () => this.now, pause: (delay = 0) => later(delay) },
      blocks: {
        hashAt: (number) => ask(() => this.blocks[number - 1]?.hash ?? null),
        blockByHash: (hash) => ask(() => this.#blockByHash(hash)),
      },
    });
    this.network.note(this.id, `starts ${this.disk === null ? 'with no' : 'with its'} disk`);
    pool.subscribe(({ events, saved, block }) => {
      if (this.network.trace === null) return;
      if (block !== null) this.network.note(this.id, `applies block ${block.number} ${block.hash.slice(-4)}`);
      for (const event of events)
        this.network.note(this.id, `${event.kind === 'SIGHTED' ? 'sights ' : ''}${idOf(event)}`);
      for (const { state } of saved)
        this.network.note(this.id, `saves ${state.tx.hash} ${state.status} ${JSON.stringify(state.revision)}`);
    });
    this.#boot(pool).catch((error) => this.fail(error.stack));
  }

  stop({ isGraceful }) {
    const { pool, disk, isServing } = this;
    this.network.note(this.id, isGraceful ? 'stops' : 'is killed');
    super.stop({ isGraceful: isGraceful && isServing });
    this.isServing = false;
    if (!isGraceful || !isServing) disk?.kill();
    else {
      // The writes that wait are finished, unless it is started again first.
      void this.events.stop().then(() => this.pool === pool && disk?.kill());
    }
  }

  loseDisk() {
    this.disk?.close();
    this.disk = null;
  }

  /** An Ethereum node that crashes loses its pool. Nothing of that is seen until it is well. */
  fallSick({ crashes }) {
    this.network.note(this.id, `has an Ethereum node that ${crashes ? 'crashed' : 'stalled'}`);
    this.isSick = true;
    if (crashes) this.held.clear();
    if (this.isServing) this.pool.setOnline(false, this.now);
  }

  heal() {
    if (!this.isSick) return;
    this.network.note(this.id, 'has an Ethereum node that is well');
    this.isSick = false;
    this.follow();
    if (!this.isServing) return;
    this.#apply(false);
    this.pool.setOnline(true, this.now);
    const listed = [...this.pool.holdings(LOCAL)].flat().map(({ hash }) => hash);
    this.discard(listed.filter((hash) => !this.held.has(hash)));
    this.pool.hold(LOCAL, [...this.held.values()], this.now);
  }

  hold(tx, listed) {
    if (this.isServing && !this.isSick) super.hold(tx, listed);
    else if (tx.nonce >= nextNonceIn(this.blocks, tx.from)) {
      this.held.set(tx.hash, { hash: tx.hash, listed, firstSeenAt: this.now, tx });
    }
  }

  discard(hashes) {
    if (this.isServing && !this.isSick) super.discard(hashes);
    else for (const hash of hashes) this.held.delete(hash);
  }

  /** Its Ethereum node gets the chain as it is now. With `skips`, the node misses all but the last of the new blocks. */
  follow({ skips = false } = {}) {
    if (this.isSick) return;
    const before = this.blocks;
    this.blocks = this.chain.blocks;
    this.finalized = this.chain.finalized;
    if (before === this.blocks) return;
    for (const { hash } of this.blocks) this.#known.add(hash);
    if (this.isServing) this.#apply(skips);
    const spent = [...this.held.values()].filter(({ tx }) => tx.nonce < nextNonceIn(this.blocks, tx.from));
    this.discard(spent.map(({ hash }) => hash));
    const orphaned = before.filter((block) => !this.blocks.includes(block)).flatMap(({ txs }) => txs);
    if (this.keepsOrphans) for (const { tx } of orphaned) this.hold(tx, 'pending');
  }

  tick() {
    if (!this.isServing) return;
    const { pool, now } = this;
    if (this.isSick) this.replicator.tick();
    else super.tick();
    const { hashes } = pool.takeWanted(LOCAL, this.isSick ? 0 : 100, now);
    const wanted = hashes.flatMap((hash) => this.held.get(hash) ?? []);
    if (wanted.length > 0) pool.hold(LOCAL, wanted, now);
    if (now - this.expiredAt < 1000) return;
    this.expiredAt = now;
    if (this.chain.hasDeposits && !this.isSick && this.random.chance(0.3)) readLateReceipts(this);
    const waited = now - this.startedAt;
    endRestoreIfDue(
      pool,
      { isHealthy: () => !this.isSick, waited, peerTimeout: PEER_TIMEOUT, peers: this.replicator },
      now,
    );
    pool.expire(now);
    void this.run?.retry();
  }

  /** What node.ts does. */
  async #boot(pool) {
    const { network, random } = this;
    if (this.hasHistory) this.disk ??= new MemoryHistory(this.now);
    if (this.disk !== null) this.disk.isFailing = false;
    this.run = this.disk?.open({
      defer: (action) => network.after(random.below(40), action),
      snapshot: () => ({ blocks: pool.memory.blocks(), txs: pool.memory.txs() }),
    });
    const store = this.run?.store;
    const checkpoint = store ? await restorePool(pool, store, () => this.now) : null;
    if (this.pool !== pool || !this.isRunning) return;
    this.join(pool, {
      isHealthy: () => !this.isSick,
      heard: checkpoint?.heard,
      unbrokenSince: () => this.events.unbrokenSince,
    });
    this.events.open(store ? { store, resumption: store.resumption, checkpoint } : null, this.replicator);
    Array.from(pool.memory.deriveRestored(() => this.now));
    this.isServing = true;
    this.startedAt = this.now;
    this.expiredAt = this.now;
    this.#apply(false);
    if (this.isSick) pool.setOnline(false, this.now);
    else pool.hold(LOCAL, [...this.held.values()], this.now);
  }

  /** What the chain follower does. */
  #apply(skips) {
    const { pool, blocks, now } = this;
    const tip = blocks.at(-1);
    const isFirst = pool.view.head === null;
    const fresh = isFirst
      ? blocks.slice(Math.min(this.finalized, blocks.length - 1))
      : blocks.slice(blocks.findLastIndex(({ number, hash }) => pool.blockAt(number)?.hash === hash) + 1);
    const news = fresh.filter(({ number }) => isFirst || number >= (pool.memory.oldestBlock?.number ?? 0));
    if (news.length > 0 && !isFirst) this.#reload(news[0].number, Infinity);
    this.hasSkipped ||= skips && news.length > 2;
    for (const block of skips && news.length > 2 ? [news[0], tip] : news) {
      pool.applyBlock(
        this.chain.hasDeposits ? withoutSomeReceipts(block, this.random) : block,
        now,
        isFirst && block !== tip,
      );
    }
    this.#reload(pool.view.finalized + 1, this.finalized);
    pool.finalize(this.finalized, now);
  }

  #reload(from, to) {
    const { memory } = this.pool;
    for (let head = memory.firstUnloaded(from, to); head; head = memory.firstUnloaded(head.number + 1, to)) {
      memory.reload(head, this.chain.all.get(head.hash).block, this.now);
    }
  }

  #blockByHash(hash) {
    const block = this.#known.has(hash) ? this.chain.all.get(hash).block : null;
    return this.keepsOrphans || this.blocks.includes(block) ? block : null;
  }
}
