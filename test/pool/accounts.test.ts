import { describe, expect, it } from 'vitest';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { QUEUED_WAIT, RECHECKS } from '../../src/pool/limits.js';
import { maxCostOf } from '../../src/tx/index.js';
import { GWEI, signedTx } from '../support/txs.js';
import { GRACE, Rig, tx } from './rig.js';

const [a0, a1, a2] = [0, 1, 2].map((nonce) => tx('a', nonce));
const blockersOf = ({ view }, ...txs) => txs.map(({ hash }) => view.blockerOf(view.get(hash)));
const senders = (count) => Array.from({ length: count }, (_, index) => tx(`sender${index}`, 0));

function tick(rig, ms) {
  rig.now += ms;
  rig.pool.expire(rig.now);
}

/** Returns the addresses that the block made the pool look up. */
function nextBlock(rig, txs = [], fields = {}) {
  rig.now += 12_000;
  rig.mine(txs, fields);
  return rig.lookUp();
}

describe('an account with code', () => {
  it('has no gap after a transaction of its own that spent two nonces', () => {
    const rig = new Rig();
    rig.mine(a0);
    rig.nonces.a = 2;
    expect(rig.view.account('a')).toMatchObject({ nextNonce: null, spentBelow: 1 });
    rig.hold(LOCAL, a2, 'unknown');
    rig.lookUp();
    expect(rig.told()).toEqual(['CONFIRMED a0@10', 'PENDING a2@10']);
    expect(rig.view.account('a').nextNonce).toBe(2);
  });

  it("loses a nonce to anybody's transaction, which also closes the gap before a later one", () => {
    const rig = new Rig();
    rig.delegated = ['a'];
    rig.hold(LOCAL, a0);
    rig.hold(LOCAL, a2, 'queued');
    nextBlock(rig);
    nextBlock(rig);
    rig.told();
    rig.nonces.a = 2;
    nextBlock(rig, tx('sponsor', 0));
    rig.wait();
    expect(rig.told()).toEqual(['CONFIRMED sponsor0@10', 'PENDING a2@10', 'DROPPED a0@10 NONCE_USED']);
  });

  it('is watched from the block that gives it code', () => {
    const rig = new Rig();
    rig.hold(LOCAL, a1);
    expect([nextBlock(rig), nextBlock(rig)]).toEqual([['a'], []]);
    rig.delegated = ['a'];
    expect([nextBlock(rig, [], { touched: ['a'] }), nextBlock(rig), nextBlock(rig)]).toEqual([['a'], ['a'], ['a']]);
  });

  it('is not told a discard while the look-up that shows its nonce spent is under way', () => {
    const rig = new Rig();
    rig.hold(LOCAL, a0);
    rig.withdraw(LOCAL, a0);
    rig.nonces.a = 1;
    rig.mine();
    const { answer } = rig.takeQueries();
    rig.wait(GRACE);
    answer();
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['PENDING a0@10', 'DROPPED a0@10 NONCE_USED']);
  });

  it('is looked up again if a block overtakes the answer', () => {
    const rig = new Rig();
    rig.delegated = ['a'];
    rig.hold(LOCAL, a0);
    rig.mine();
    const { answer } = rig.takeQueries();
    rig.mine();
    answer();
    expect(rig.view.account('a').nextNonce).toBeNull();
    tick(rig, 1000);
    expect(rig.lookUp()).toEqual(['a']);
  });
});

describe('routine look-ups', () => {
  it('pass over a sender that is mined at once, and ask only once of a plain one that waits', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [a0, tx('b', 0)]);
    expect([rig.lookUp(), nextBlock(rig, a0), nextBlock(rig), nextBlock(rig)]).toEqual([[], ['b'], [], []]);
  });

  it('keep to their allowance, take the newest first, and reach everyone', () => {
    const rig = new Rig({ check: false });
    rig.hold(LOCAL, [...senders(3 * RECHECKS.atOnce), a0]);
    const asked = nextBlock(rig);
    expect([asked.length, asked[0]]).toEqual([RECHECKS.atOnce, 'a']);
    for (let second = 0; second < 15; second++) {
      tick(rig, 1000);
      const more = rig.lookUp();
      expect(more.length).toBeLessThanOrEqual(second === 0 ? RECHECKS.atOnce : RECHECKS.perSecond);
      asked.push(...more);
    }
    expect([asked.length, new Set(asked).size]).toEqual(Array(2).fill(3 * RECHECKS.atOnce + 1));
  });
});

describe('a blocker', () => {
  it('is the blob fee, for as long as that is above the cap', () => {
    const rig = new Rig();
    const blob = signedTx('a', { type: 3, maxFeePerBlobGas: GWEI, blobVersionedHashes: [`0x01${'ab'.repeat(31)}`] });
    const next = signedTx('a', { nonce: 1 });
    rig.hold(LOCAL, [blob, next]);
    nextBlock(rig, [], { nextBlobBaseFee: GWEI + 1n });
    expect(blockersOf(rig, blob, next)).toEqual(['BLOB_FEE_BELOW_BASE', 'BEHIND_UNDERPRICED']);
    nextBlock(rig, [], { nextBlobBaseFee: GWEI });
    expect(blockersOf(rig, blob, next)).toEqual([null, null]);
  });

  it('is the balance, until the sender is funded by any means', () => {
    const rig = new Rig();
    rig.balances.a = maxCostOf(a0) - 1n;
    rig.hold(LOCAL, [a0, a1], 'queued');
    expect(blockersOf(rig, a0, a1)).toEqual([null, null]);
    rig.lookUp();
    for (let block = 0; block < 10; block++) nextBlock(rig);
    expect(blockersOf(rig, a0, a1)).toEqual(['INSUFFICIENT_FUNDS', 'INSUFFICIENT_FUNDS']);
    rig.balances.a = maxCostOf(a0);
    nextBlock(rig);
    expect(blockersOf(rig, a0, a1)).toEqual([null, 'INSUFFICIENT_FUNDS']);
    rig.hold(LOCAL, a1, 'pending');
    expect([blockersOf(rig, a0, a1), nextBlock(rig)]).toEqual([[null, null], []]);
  });

  it('clears when a rival that the sender can pay for takes the lead', () => {
    const rig = new Rig();
    const [lavish, modest] = [tx('a', 0, 10, { value: 10n ** 18n }), tx('a', 0, 20)];
    rig.hold(LOCAL, [lavish, a1]);
    nextBlock(rig);
    expect(blockersOf(rig, a1)).toEqual(['INSUFFICIENT_FUNDS']);
    rig.hold(LOCAL, modest);
    expect(blockersOf(rig, lavish, modest, a1)).toEqual(['OUTBID_BY_RIVAL', null, null]);
  });

  it('is not taken from a balance that is older than the transaction', () => {
    const rig = new Rig();
    rig.hold(LOCAL, a0);
    nextBlock(rig);
    rig.balances.a = 10n ** 20n;
    nextBlock(rig);
    const large = tx('a', 1, 10, { value: 10n ** 19n });
    rig.hold(LOCAL, large);
    expect([blockersOf(rig, large), rig.lookUp(), blockersOf(rig, large)]).toEqual([[null], ['a'], [null]]);
  });

  it('is in the first event of a transaction that is listed as queued', () => {
    const rig = new Rig({ checksQueued: true });
    rig.balances.poor = 0n;
    rig.hold(LOCAL, [a1, tx('poor', 0)], 'queued');
    rig.lookUp();
    expect(rig.events.map(({ kind, blocker }) => `${kind} ${blocker}`)).toEqual([
      'QUEUED NONCE_GAP',
      'PENDING INSUFFICIENT_FUNDS',
    ]);
  });

  it('is waited for only briefly, and by few', () => {
    const rig = new Rig({ checksQueued: true, check: false });
    rig.hold(LOCAL, senders(QUEUED_WAIT.senders + 1), 'queued');
    expect(rig.view.size('queued')).toBe(1);
    tick(rig, QUEUED_WAIT.longest);
    expect(rig.view.size('queued')).toBe(QUEUED_WAIT.senders + 1);
    expect(new Set(rig.events.map(({ blocker }) => blocker))).toEqual(new Set([null]));
  });
});

describe.each([
  ['a deposit', { type: 0x7e, unencoded: { r: '0x0', input: '0x' } }],
  ['an unsigned transaction of type 0', { type: 0, unencoded: { r: '0x0', input: '0x' } }],
  ['a signed transaction of an unknown type', { type: 0x76, unencoded: { r: '0x1', input: '0x' } }],
])('%s', (_, fields) => {
  const odd = (nonce, price) => tx('a', nonce, price, { raw: null, ...fields });

  it('is confirmed, lost and finalized with no effect on others of its nonce', () => {
    const rig = new Rig();
    rig.hold(LOCAL, a0);
    nextBlock(rig, [odd(0, 1), odd(0, 2), odd(7, 3)]);
    rig.wait();
    expect(rig.told()).toEqual(['PENDING a0@10', 'CONFIRMED a0@1', 'CONFIRMED a0@2', 'CONFIRMED a7@3']);
    expect(rig.view.account('a').nextNonce).toBe(0);
    rig.rewind(1);
    expect(rig.told()).toEqual(['a0@1', 'a0@2', 'a7@3'].flatMap((name) => [`REORGED ${name}`, `PENDING ${name}`]));
    nextBlock(rig, [a0, odd(0, 2)]);
    rig.pool.finalize(rig.head.number, rig.now);
    rig.wait(GRACE);
    expect(rig.told()).toEqual([
      'CONFIRMED a0@10',
      'CONFIRMED a0@2',
      'FINALIZED a0@10',
      'FINALIZED a0@2',
      'DROPPED a0@1 DISCARDED',
      'DROPPED a7@3 DISCARDED',
    ]);
  });

  it("waits beside others of its nonce, and below the account's own", () => {
    const rig = new Rig();
    rig.nonces.a = 1;
    rig.hold(LOCAL, [odd(0, 30), odd(1, 20), odd(1, 5), a1], 'unknown');
    nextBlock(rig);
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['PENDING a0@30', 'PENDING a1@20', 'PENDING a1@5', 'PENDING a1@10']);
    expect(rig.view.account('a').txs.map(({ tx }) => tx.name)).toEqual(['a0@30', 'a1@20', 'a1@10', 'a1@5']);
    expect(rig.view.rivalsOf(a1.hash)).toEqual([]);
  });

  it('may fill a gap while it waits', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [odd(0, 5), a1], 'unknown');
    rig.lookUp();
    rig.withdraw(LOCAL, odd(0, 5));
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['PENDING a0@5', 'PENDING a1@10', 'DROPPED a0@5 DISCARDED', 'QUEUED a1@10']);
  });

  it('is finalized after a restart, from a block that used no gas and was not restored', () => {
    const block = new Rig().mine(odd(0, 1), { gasUsed: 0 });
    const pool = new Pool({ pendingSize: 10, queuedSize: 10, dropGracePeriod: GRACE });
    const kinds = [];
    pool.subscribe(({ events }) => kinds.push(...events.map(({ kind }) => kind)));
    pool.memory.beginRestore([block], block.number - 1, [], 0);
    pool.finalize(block.number, 0);
    pool.memory.reload(block, block, 0);
    expect(pool.view.finalized).toBe(block.number - 1);
    pool.finalize(block.number, 0);
    expect(kinds).toEqual(['FINALIZED']);
  });

  it('spends a nonce if the Ethereum node says so', () => {
    const rig = new Rig();
    rig.hold(LOCAL, a0);
    rig.nonces.a = 1;
    nextBlock(rig, odd(0, 1));
    rig.wait();
    expect(rig.told().at(-1)).toBe('DROPPED a0@10 NONCE_USED');
  });
});
