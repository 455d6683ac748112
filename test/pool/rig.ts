import { createHash } from 'node:crypto';
import { Pool } from '../../src/pool/index.js';
import { hasSlot } from '../../src/tx/index.js';
import { blockAfter, GWEI } from '../support/txs.js';
import { checkInvariants } from './invariants.js';

export const GRACE = 15_000;
export const MINUTE = 60_000;

/** The pool trusts a `Tx`, so these need no signature. `price` and `tip` are in Gwei. */
export function tx(from, nonce, price = 10, { tip = 1, ...fields } = {}) {
  const name = `${from}${nonce}@${price}`;
  return {
    name,
    hash: `0x${createHash('sha256').update(`${name} ${tip}`).digest('hex')}`,
    from,
    to: 'shop',
    nonce,
    type: 2,
    gas: 21_000,
    value: 0n,
    maxFeePerGas: BigInt(price) * GWEI,
    maxPriorityFeePerGas: BigInt(tip) * GWEI,
    maxBlobFee: 0n,
    raw: name,
    unencoded: null,
    ...fields,
  };
}

/** A pool with a clock and a chain to answer its questions. It checks the pool's invariants after every input. */
export class Rig {
  now = 1_000_000;
  blocks = [];
  events = [];
  announced = [];
  /** Next nonces that no block explains. */
  nonces = {};
  balances = {};
  /** The addresses that have code. */
  delegated = [];

  constructor({ check = true, ...options } = {}) {
    this.pool = new Pool({ pendingSize: 10_000, queuedSize: 10_000, dropGracePeriod: GRACE, ...options });
    this.view = this.pool.view;
    this.pool.subscribe(({ events, localHoldings }) => {
      for (const event of events) this.events.push(event);
      for (const change of localHoldings) this.announced.push(change);
      if (check) checkInvariants(this.pool);
    });
    this.mine();
  }

  get head() {
    return this.blocks.at(-1);
  }

  hold(source, txs, listed = 'pending') {
    const holdings = [txs].flat().map((tx) => ({ hash: tx.hash, listed, firstSeenAt: this.now, tx }));
    this.pool.hold(source, holdings, this.now);
  }

  withdraw(source, txs, head = this.head.number) {
    this.pool.withdraw(
      source,
      [txs].flat().map(({ hash }) => hash),
      head,
      this.now,
    );
  }

  lose(source) {
    this.pool.lose(
      source,
      [...this.pool.holdings(source)].flat().map(({ hash }) => hash),
      this.now,
    );
  }

  mine(txs = [], fields = {}) {
    this.blocks.push(blockAfter(this.head ?? null, [txs].flat(), { fork: this.now, ...fields }));
    this.pool.applyBlock(this.head, this.now);
    return this.head;
  }

  rewind(depth) {
    this.blocks.length -= depth;
    this.now++;
    this.pool.rewind(this.head.number, this.now);
  }

  minedUpTo(head) {
    return this.blocks.filter(({ number }) => number <= head.number).flatMap(({ txs }) => txs);
  }

  nextNonceOf(address, head = this.head) {
    const mined = this.minedUpTo(head).filter(({ tx }) => tx.from === address && hasSlot(tx));
    return Math.max(this.nonces[address] ?? 0, ...mined.map(({ tx }) => tx.nonce + 1));
  }

  /** Takes the open account queries, and returns the way to answer them, as of now, later. */
  takeQueries() {
    const at = this.view.head;
    const answers = this.pool.takeAccountQueries(Infinity).map(({ address, needsBalance, needsCode }) => ({
      address,
      nextNonce: this.nextNonceOf(address, at),
      balance: needsBalance ? (this.balances[address] ?? 10n ** 18n) : null,
      hasCode: needsCode ? this.delegated.includes(address) : undefined,
    }));
    return {
      asked: answers.map(({ address }) => address),
      answer: () => this.pool.answerAccounts(at, answers, this.now),
    };
  }

  /** Answers account queries until there are none. Returns the addresses that were asked for. */
  lookUp() {
    const { asked, answer } = this.takeQueries();
    if (asked.length === 0) return [];
    answer();
    return [...asked, ...this.lookUp()];
  }

  /** Lets time pass, then answers the drop checks that are due. */
  wait(ms = 0, { pooled = [] } = {}) {
    this.now += ms;
    const mined = this.minedUpTo(this.head);
    const answers = this.pool.takeDropChecks(Infinity, this.now).map((hash) => {
      const inclusion = mined.find(({ tx }) => tx.hash === hash)?.inclusion;
      if (inclusion) return { hash, found: 'mined', inclusion };
      return { hash, found: pooled.some((tx) => tx.hash === hash) ? 'pooled' : 'nowhere' };
    });
    this.pool.answerDropChecks(answers, this.now);
  }

  /** The public events since the last call, like `DROPPED a0@10 DISCARDED`. */
  told() {
    return this.events
      .splice(0)
      .filter(({ kind }) => kind !== 'SIGHTED')
      .map(({ kind, state }) => [kind, state.tx.name, kind === 'DROPPED' ? state.dropReason : ''].join(' ').trim());
  }

  shown(pool) {
    return [...this.view.byPrice(pool, 'dearest')].map(({ tx }) => tx.name).sort();
  }
}
