import fc from 'fast-check';
import { expect, it } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { effectiveTipOf } from '../../src/tx/index.js';
import { GWEI } from '../support/txs.js';
import { MINUTE, Rig, tx } from './rig.js';

const SEED = Number(process.env.POOL_SEED ?? 1);
const RUNS = Number(process.env.POOL_RUNS ?? 400);

const SOURCES = [LOCAL, 'B', 'C'];
const SENDERS = ['a', 'b', 'poor'];
const TXS = SENDERS.flatMap((from) =>
  [0, 1, 2, 3].flatMap((nonce) =>
    [2, 5, 9].map((price) => tx(from, nonce, price, { tip: 1 + nonce, to: `to${price}` })),
  ),
);
// A failure then prints names.
for (const tx of TXS) Object.defineProperty(tx, fc.toStringMethod, { value: () => tx.name });

const source = fc.constantFrom(...SOURCES);
const someTxs = fc.subarray(TXS, { minLength: 1, maxLength: 8 });
const input = (kind, weight, fields = {}) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });
const inputs = fc.array(
  fc.oneof(
    input('hold', 8, { source, txs: someTxs, listed: fc.constantFrom('pending', 'queued', 'queued', 'unknown') }),
    input('claim', 1, { source: fc.constantFrom('B', 'C'), txs: someTxs }),
    input('withdraw', 4, { source, txs: someTxs }),
    input('lose', 1, { source: fc.constantFrom('B', 'C') }),
    input('mine', 3, { txs: someTxs, baseFee: fc.integer({ min: 0, max: 6 }) }),
    input('rewind', 1, { depth: fc.integer({ min: 1, max: 3 }) }),
    input('authorize', 1, { from: fc.constantFrom(...SENDERS) }),
    input('ask', 3),
    input('answer', 3),
    input('online', 1, { online: fc.boolean() }),
    input('wait', 2, { ms: fc.constantFrom(1, 20_000, 11 * MINUTE) }),
    input('settle', 2),
  ),
  { maxLength: 50, size: 'max' },
);

/** Plays inputs to a pool, and keeps the bare facts from which the view is worked out the slow way. */
class Model {
  holdings = Object.fromEntries(SOURCES.map((source) => [source, new Map()]));
  /** The pool as a subscriber would rebuild it from events alone. */
  mirror = new Map();
  unanswered = [];

  constructor(options) {
    this.rig = new Rig(options);
    this.isRoomy = options.pendingSize === undefined;
    this.rig.balances.poor = 0n;
    this.rig.pool.subscribe(({ events }) => events.forEach(this.hear, this));
    const { rig } = this;
    const nonceFromTxs = rig.nextNonceOf.bind(rig);
    rig.nextNonceOf = (address, head = rig.head) => {
      const raised = rig.blocks.filter(({ number, touched }) => number <= head.number && touched.includes(address));
      return Math.max(nonceFromTxs(address, head), ...raised.map(({ raisedTo }) => raisedTo));
    };
  }

  hear({ kind, state, previous }) {
    const { hash } = state.tx;
    if (kind === 'REORGED' || kind === 'FINALIZED') return;
    if (previous === 'pending' || previous === 'queued') expect(this.mirror.get(hash) ?? 'pending').toBe(previous);
    if (kind === 'CONFIRMED') expect(this.rig.minedUpTo(this.rig.head).map(({ tx }) => tx.hash)).toContain(hash);
    if (kind === 'DROPPED' && state.tx.from !== 'poor' && ['DISCARDED', 'SOURCE_LOST'].includes(state.dropReason)) {
      expect(this.listings(state.tx)).toEqual([]);
    }
    if (kind === 'PENDING' || kind === 'QUEUED') this.mirror.set(hash, state.status);
    if (['CONFIRMED', 'DROPPED', 'EVICTED'].includes(kind)) this.mirror.delete(hash);
  }

  play(input) {
    const { rig } = this;
    rig.now++;
    this[input.kind](input);
    if (this.isRoomy && ['hold', 'withdraw', 'lose'].includes(input.kind)) {
      rig.events = [];
      rig.announced = [];
      this[input.kind](input);
      expect([rig.events, rig.announced], 'the same input again').toEqual([[], []]);
    }
    const states = [...rig.view.walk(null, 'oldest')].map(({ state }) => state);
    expect(new Map(states.map(({ tx, status }) => [tx.hash, status]))).toEqual(this.mirror);
    for (const source of SOURCES) {
      const held = [...rig.pool.holdings(source)].flat().map(({ hash, listed }) => [hash, listed]);
      expect(new Map(held)).toEqual(this.holdings[source]);
    }
  }

  note(source, txs, listed) {
    const held = this.holdings[source];
    for (const { hash } of txs) if (listed !== 'unknown' || !held.has(hash)) held.set(hash, listed);
  }

  hold({ source, txs, listed }) {
    this.note(source, txs, listed);
    this.rig.hold(source, txs, listed);
  }

  claim({ source, txs }) {
    this.note(source, txs, 'queued');
    const holdings = txs.map(({ hash }) => ({ hash, listed: 'queued', firstSeenAt: this.rig.now, tx: null }));
    this.rig.pool.hold(source, holdings, this.rig.now);
  }

  withdraw({ source, txs }) {
    for (const { hash } of txs) this.holdings[source].delete(hash);
    this.rig.withdraw(source, txs, 0);
  }

  lose({ source }) {
    this.holdings[source].clear();
    this.rig.lose(source);
  }

  mine({ txs, baseFee }) {
    const next = Object.fromEntries(SENDERS.map((from) => [from, this.rig.nextNonceOf(from)]));
    const valid = txs.filter(({ from, nonce }) => from !== 'poor' && nonce === next[from] && ++next[from]);
    this.rig.mine(valid, { nextBaseFee: BigInt(baseFee) * GWEI });
  }

  authorize({ from }) {
    this.rig.mine([], { touched: [from], raisedTo: this.rig.nextNonceOf(from) + 1 });
  }

  rewind({ depth }) {
    this.rig.rewind(Math.min(depth, this.rig.blocks.length - 1));
  }

  ask() {
    this.unanswered.push(this.rig.takeQueries().answer);
  }

  answer() {
    this.unanswered.pop()?.();
  }

  online({ online }) {
    this.rig.pool.setOnline(online, this.rig.now);
  }

  wait({ ms }) {
    this.rig.wait(ms);
    this.rig.pool.expire(this.rig.now);
  }

  /** Answers every question, until the pool has no more. */
  settle() {
    const { rig } = this;
    this.online({ online: true });
    while (this.unanswered.length > 0) this.answer();
    for (let round = 0; round < 3; round++) {
      for (const source of SOURCES) {
        const { hashes } = rig.pool.takeWanted(source, 100, rig.now);
        rig.hold(
          source,
          TXS.filter(({ hash }) => hashes.includes(hash)),
          'unknown',
        );
      }
      rig.lookUp();
      rig.wait(4 * MINUTE);
    }
    if (this.isRoomy) this.compare();
  }

  listings({ hash }) {
    return SOURCES.flatMap((source) => this.holdings[source].get(hash) ?? []);
  }

  compare() {
    const { view } = this.rig;
    const shows = (tx) => ['pending', 'queued'].includes(view.get(tx.hash)?.status);
    const isOpen = (tx) => tx.nonce >= this.rig.nextNonceOf(tx.from);
    const rivals = (tx) => TXS.filter((other) => other !== tx && other.from === tx.from && other.nonce === tx.nonce);
    const isHeld = (tx) => this.listings(tx).length > 0;
    const shown = TXS.filter(shows);

    for (const tx of TXS) {
      const isMined = this.rig.minedUpTo(this.rig.head).some((mined) => mined.tx === tx);
      expect(view.get(tx.hash)?.status === 'confirmed', `${tx.name} confirmed`).toBe(isMined);
      const isOurs = this.holdings[LOCAL].has(tx.hash);
      // Our own node is trusted, so what it lists as pending is not looked up.
      if (!isOpen(tx)) expect(shows(tx) && !isOurs && !this.isTrusted(tx), `${tx.name} is too late`).toBe(false);
      else if (isOurs || (isHeld(tx) && tx.from !== 'poor')) expect(shows(tx), `${tx.name} is held`).toBe(true);
      else if (!isHeld(tx) && shows(tx)) expect(rivals(tx).some((r) => isHeld(r) && shows(r))).toBe(true);
      if (!shows(tx) || !isOpen(tx)) continue;

      const next = this.rig.nextNonceOf(tx.from);
      const earlier = shown.filter(({ from, nonce }) => from === tx.from && nonce >= next && nonce < tx.nonce);
      const hasNoGap = new Set(earlier.map(({ nonce }) => nonce)).size === tx.nonce - next;
      const state = view.get(tx.hash);
      if (isHeld(tx))
        expect(state.status).toBe(hasNoGap || this.listings(tx).includes('pending') ? 'pending' : 'queued');
      const leader = rivals(tx).findLast((rival) => shows(rival) && rival.maxFeePerGas > tx.maxFeePerGas);
      expect(state.replacedBy).toBe(leader ?? null);
    }
    this.compareQueries(shown);
  }

  /** The pool has had no reason to learn this sender's nonce. */
  isTrusted({ from }) {
    return this.rig.view.account(from).nextNonce === null;
  }

  compareQueries(shown) {
    const { view } = this.rig;
    const baseFee = view.head.nextBaseFee;
    const descending = (values) => values.sort((a, b) => Number(b - a));
    const tips = [...view.walk(null, 'highestTip')].map(({ state }) => effectiveTipOf(state.tx, baseFee));
    expect(tips).toEqual(descending(shown.map((tx) => effectiveTipOf(tx, baseFee))));
    for (const pool of ['pending', 'queued']) {
      const inPool = shown.filter(({ hash }) => view.get(hash).status === pool);
      const prices = [...view.byPrice(pool, 'dearest')].map(({ tx }) => tx.maxFeePerGas);
      expect(prices).toEqual(descending(inPool.map((tx) => tx.maxFeePerGas)));
      const since = [...view.byStay(pool, 'shortest')].map((state) => state[`${pool}At`]);
      expect(since).toEqual(descending([...since]));
    }
    for (const from of SENDERS) {
      const { nextNonce, txs } = view.account(from);
      expect([null, this.rig.nextNonceOf(from)]).toContain(nextNonce);
      expect(txs.map(({ tx }) => tx.nonce)).toEqual(shown.filter((tx) => tx.from === from).map(({ nonce }) => nonce));
    }
  }
}

it.each([
  ['with room for everything', {}],
  ['while queued transactions wait for their look-ups', { checksQueued: true }],
  ['at capacity', { pendingSize: 5, queuedSize: 3 }],
])('agrees with a naive model, %s', (_, options) => {
  const property = fc.property(inputs, (inputs) => {
    const model = new Model(options);
    for (const input of [...inputs, { kind: 'settle' }]) model.play(input);
  });
  fc.assert(property, { seed: SEED, numRuns: RUNS });
});
