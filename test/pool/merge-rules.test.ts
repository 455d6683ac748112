import { describe, expect, it } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { blockAfter } from '../support/txs.js';
import { GRACE, MINUTE, Rig, tx } from './rig.js';

const a0 = tx('a', 0);
const a1 = tx('a', 1);
const a2 = tx('a', 2);
const speedUp = tx('a', 0, 20);

/** A rig in which each source holds its transactions, with the events of that already read. */
function holding(bySource, options = {}) {
  const rig = new Rig(options);
  for (const [source, txs] of Object.entries(bySource)) rig.hold(source, txs);
  rig.lookUp();
  rig.told();
  return rig;
}

describe('rule 1: a source speaks only for itself', () => {
  it('keeps a transaction that another source still holds', () => {
    const rig = holding({ B: a0, C: a0 });
    rig.withdraw('B', a0);
    rig.withdraw('stranger', a0);
    rig.wait(60 * MINUTE);
    expect(rig.told()).toEqual([]);
    expect(rig.view.countsOf('C')).toMatchObject({ holding: 1, exclusive: 1 });
  });

  it('announces what our own node holds, and nothing that it heard', () => {
    const rig = holding({ B: a0, [LOCAL]: a1 });
    rig.withdraw('B', a0);
    rig.withdraw(LOCAL, [a0, a1], 7);
    expect(rig.announced).toMatchObject([
      { kind: 'held', hash: a1.hash, tx: a1, listed: 'pending' },
      { kind: 'left', hash: a1.hash, head: 7 },
    ]);
  });

  it('credits the earliest sighting, in whatever order they come', () => {
    const rig = holding({ [LOCAL]: a0 });
    rig.pool.hold('B', [{ hash: a0.hash, listed: 'pending', firstSeenAt: rig.now - 5, tx: null }], rig.now);
    expect(rig.events.map(({ kind }) => kind)).toEqual(['SIGHTED']);
    expect([rig.view.countsOf(LOCAL).seenFirst, rig.view.countsOf('B').seenFirst]).toEqual([0, 1]);
  });

  it('asks for a missing body, and turns to another holder if one does not give it', () => {
    const rig = new Rig();
    const holding = { hash: a0.hash, listed: 'pending', firstSeenAt: rig.now, tx: null };
    for (const peer of ['B', 'C']) rig.pool.hold(peer, [holding], rig.now);
    const wanted = (after) => ['B', 'C'].map((peer) => rig.pool.takeWanted(peer, 10, rig.now + after).hashes);
    expect(wanted(0)).toEqual([[a0.hash], []]);
    expect(wanted(2000)).toEqual([[], [a0.hash]]);
    rig.hold('C', a0);
    rig.lookUp();
    expect(rig.view.get(a0.hash).sightings.map(({ source }) => source)).toEqual(['B', 'C']);
    expect(wanted(MINUTE)).toEqual([[], []]);
  });
});

describe('rule 3: what only peers hold is checked first', () => {
  it('shows it after one look-up for its sender, which then serves again', () => {
    const rig = new Rig();
    rig.hold('B', [a0, a1]);
    expect(rig.view.get(a0.hash)).toBeUndefined();
    expect(rig.lookUp()).toEqual(['a']);
    rig.hold('B', a2);
    expect(rig.told()).toEqual(['PENDING a0@10', 'PENDING a1@10', 'PENDING a2@10']);
  });

  it('never shows a used nonce', () => {
    const rig = new Rig();
    rig.nonces.a = 1;
    rig.hold('B', a0);
    rig.lookUp();
    rig.wait(MINUTE);
    expect(rig.told()).toEqual([]);
  });

  it('tries an unfunded sender again at the next heads, and then ever more rarely', () => {
    const rig = new Rig();
    rig.balances.a = 1n;
    rig.hold('B', a0);
    rig.lookUp();
    const askedAt = Array.from({ length: 17 }, (_, index) => index + 1).filter(() => rig.mine() && rig.lookUp().length);
    expect(askedAt).toEqual([1, 2, 3, 5, 9, 17]);
    expect(rig.told()).toEqual([]);

    delete rig.balances.a;
    for (let block = 0; block < 16; block++) rig.mine();
    rig.lookUp();
    expect(rig.told()).toEqual(['PENDING a0@10']);
  });

  it('admits unchecked while our node is down, and checks on its return', () => {
    const rig = new Rig();
    rig.nonces.used = 1;
    rig.balances.poor = 0n;
    rig.hold('B', a0);
    rig.pool.setOnline(false, rig.now);
    rig.hold('B', [tx('used', 0), tx('poor', 0)]);
    expect(rig.told()).toEqual(['PENDING a0@10', 'PENDING used0@10', 'PENDING poor0@10']);

    rig.pool.setOnline(true, rig.now);
    rig.lookUp();
    rig.wait();
    expect(rig.told()).toEqual(['DROPPED used0@10 NONCE_USED']);
    for (let block = 0; block < 3; block++) rig.mine() && rig.lookUp();
    expect(rig.told()).toEqual(['DROPPED poor0@10 DISCARDED']);
  });

  it.each([false, true])(
    'tells it as pending if it left the peer unchecked and is mined (recalled: %s)',
    (recalled) => {
      const rig = new Rig({ inMesh: true });
      rig.hold('B', a0);
      rig.withdraw('B', a0, rig.head.number + 1);
      if (recalled) rig.pool.cluster.oweHidden(0, rig.now);
      rig.mine([a0]);
      expect(rig.told()).toEqual(['PENDING a0@10', 'CONFIRMED a0@10']);
      expect(rig.view.get(a0.hash).sightings).toMatchObject([{ source: 'B', listed: null }]);
    },
  );

  it('asks again if the block of an answer has been reorged', () => {
    const rig = new Rig();
    rig.mine();
    rig.hold('B', a0);
    const { answer } = rig.takeQueries();
    rig.rewind(1);
    answer();
    expect(rig.told()).toEqual([]);
    expect(rig.lookUp()).toEqual(['a']);
    expect(rig.told()).toEqual(['PENDING a0@10']);
  });
});

describe('rule 4: only our chain confirms', () => {
  it('confirms the winner and drops its rivals', () => {
    const rig = holding({ [LOCAL]: a0, B: speedUp });
    const block = rig.mine(a0);
    expect(rig.told()).toEqual(['CONFIRMED a0@10', 'DROPPED a0@20 REPLACED']);
    expect(rig.view.get(a0.hash)).toMatchObject({ replacedBy: null, inclusion: { blockHash: block.hash } });
    expect(rig.view.get(speedUp.hash).replacedBy).toBe(a0);
    expect(rig.view.processed).toBe(2);
  });

  it('does so for a winner that nobody had seen, and drops the lower nonces', () => {
    const rig = holding({ [LOCAL]: [a0, a1] });
    rig.mine(tx('a', 1, 5));
    expect(rig.events[0]).toMatchObject({ kind: 'CONFIRMED', previous: null, state: { replaces: a1 } });
    rig.wait();
    expect(rig.told()).toEqual(['CONFIRMED a1@5', 'DROPPED a1@10 REPLACED', 'DROPPED a0@10 NONCE_USED']);
  });

  it('confirms, and does not drop, what was mined in a block that we missed', () => {
    const rig = holding({ [LOCAL]: a0, B: speedUp });
    rig.blocks.push(blockAfter(rig.head, [a0]));
    rig.mine(a1);
    rig.wait();
    expect(rig.told()).toEqual(['CONFIRMED a1@10', 'CONFIRMED a0@10', 'DROPPED a0@20 REPLACED']);
  });

  it('drops a transaction whose nonce an authorization used', () => {
    const rig = holding({ [LOCAL]: [a0, a1] });
    rig.nonces.a = 1;
    rig.mine([], { touched: ['a'] });
    rig.lookUp();
    rig.wait();
    expect(rig.told()).toEqual(['DROPPED a0@10 NONCE_USED']);
  });

  it('takes no nonce from an unsigned system transaction', () => {
    const rig = holding({ [LOCAL]: a0 });
    rig.mine(tx('a', 0, 0, { raw: null, unencoded: { r: '0x0', input: '0x' } }));
    expect(rig.told()).toEqual(['CONFIRMED a0@0']);
    expect(rig.lookUp()).toEqual(['a']);
  });

  it.each([
    ['queued', LOCAL, ['QUEUED a0@10', 'PENDING a0@10', 'CONFIRMED a0@10']],
    ['not yet checked', 'B', ['PENDING a0@10', 'CONFIRMED a0@10']],
  ])('takes a transaction that is mined while %s through pending', (_, source, expected) => {
    const rig = new Rig();
    rig.hold(source, a0, 'queued');
    rig.mine(a0);
    expect(rig.events.at(-2).state).toMatchObject({ status: 'pending', inclusion: null, pendingUntil: null });
    expect(rig.told()).toEqual(expected);
  });

  it('reports finality once', () => {
    const rig = holding({ [LOCAL]: [a0, a1] });
    const { number } = rig.mine(a0);
    rig.mine(a1);
    rig.told();
    rig.pool.finalize(number, rig.now);
    rig.pool.finalize(number, rig.now);
    expect(rig.told()).toEqual(['FINALIZED a0@10']);
  });
});

describe('rule 5: absence is not a drop', () => {
  it('waits for the grace period', () => {
    const rig = holding({ [LOCAL]: a0 });
    rig.withdraw(LOCAL, a0);
    rig.wait(GRACE - 1);
    expect(rig.told()).toEqual([]);
    rig.wait(1);
    expect(rig.told()).toEqual(['DROPPED a0@10 DISCARDED']);
  });

  it("waits for the source's head, but not for ever", () => {
    const rig = holding({ B: a0, liar: a1 });
    rig.withdraw('B', a0, rig.head.number + 1);
    rig.withdraw('liar', a1, 1e12);
    rig.wait(5 * MINUTE);
    expect(rig.told()).toEqual([]);
    rig.mine(a0);
    rig.wait(5 * MINUTE);
    expect(rig.told()).toEqual(['CONFIRMED a0@10', 'DROPPED a1@10 DISCARDED']);
  });

  it('keeps what our node knows by hash', () => {
    const rig = holding({ [LOCAL]: a0 });
    rig.withdraw(LOCAL, a0);
    rig.wait(GRACE, { pooled: [a0] });
    expect(rig.told()).toEqual([]);
  });

  it('ignores an answer that a new holding has overtaken', () => {
    const rig = holding({ [LOCAL]: a0 });
    rig.withdraw(LOCAL, a0);
    expect(rig.pool.takeDropChecks(10, rig.now + GRACE)).toEqual([a0.hash]);
    rig.hold('B', a0);
    rig.pool.answerDropChecks([{ hash: a0.hash, found: 'nowhere' }], rig.now + GRACE);
    expect(rig.told()).toEqual([]);
  });

  it('says so when the only holder left the mesh', () => {
    const rig = holding({ B: [a0, a1], C: a0 });
    rig.lose('B');
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['DROPPED a1@10 SOURCE_LOST']);
  });

  it.each([
    [1000, [600], 5 * MINUTE],
    [1000, [450, 450], 5 * MINUTE],
    [1000, [400], GRACE],
    [999, [999], GRACE],
  ])('of a pool of %i that loses %j, drops after %i ms', (size, waves, wait) => {
    const txs = Array.from({ length: size }, (_, index) => tx(`s${index}`, 0));
    const rig = holding({ [LOCAL]: txs }, { check: false });
    const start = rig.now;
    for (const count of waves) {
      rig.withdraw(LOCAL, txs.splice(0, count));
      rig.now += 10_000;
    }
    rig.wait(start + wait - 1 - rig.now);
    expect(rig.told()).toEqual([]);
    rig.wait(1);
    expect(rig.told()).toHaveLength(waves[0]);
  });

  it('does not take a large block for a restart', () => {
    const txs = Array.from({ length: 1000 }, (_, index) => tx(`s${index}`, 0));
    const rig = holding({ [LOCAL]: txs }, { check: false });
    rig.withdraw(LOCAL, txs);
    rig.mine(txs.slice(1));
    rig.told();
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['DROPPED s00@10 DISCARDED']);
  });
});

describe('rule 6: every verdict is reversible', () => {
  function dropped() {
    const rig = holding({ [LOCAL]: a0 });
    rig.withdraw(LOCAL, a0);
    rig.wait(GRACE);
    rig.told();
    return rig;
  }

  it('brings back a dropped transaction that is seen again', () => {
    const rig = dropped();
    rig.hold(LOCAL, a0);
    expect(rig.events).toMatchObject([{ kind: 'PENDING', previous: 'dropped', lap: 2, state: { dropReason: null } }]);
  });

  it.each([
    [a0, ['CONFIRMED a0@10']],
    [speedUp, ['CONFIRMED a0@20', 'DROPPED a0@10 REPLACED']],
  ])('corrects a drop when its slot is mined', (winner, expected) => {
    const rig = dropped();
    rig.mine(winner);
    expect(rig.told()).toEqual(expected);
  });

  it('un-confirms in a reorg, and brings back the rivals that are still held', () => {
    const rig = holding({ [LOCAL]: speedUp, B: a0 });
    const lost = rig.mine(speedUp);
    rig.withdraw(LOCAL, speedUp);
    rig.told();
    rig.rewind(1);
    expect(rig.events[0].state.inclusion.blockHash).toBe(lost.hash);
    rig.lookUp();
    expect(rig.told()).toEqual(['REORGED a0@20', 'PENDING a0@20', 'PENDING a0@10', 'REPLACED a0@10']);
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['DROPPED a0@20 DISCARDED', 'PENDING a0@10']);
    expect(rig.view.get(a0.hash).replacedBy).toBeNull();
  });

  it('rewinds by itself for a block at a height that it has', () => {
    const rig = holding({ [LOCAL]: a0 });
    const parent = rig.head;
    rig.mine(a0);
    rig.told();
    rig.pool.applyBlock(blockAfter(parent, [a0], { fork: 'other' }), rig.now);
    expect(rig.told()).toEqual(['REORGED a0@10', 'PENDING a0@10', 'CONFIRMED a0@10']);
  });

  it('lets no stale snapshot or late message bring back a settled slot', () => {
    const rig = new Rig();
    rig.mine(a1);
    rig.told();
    for (const source of [LOCAL, 'B']) rig.hold(source, [a0, a1, tx('a', 1, 50)]);
    rig.lookUp();
    rig.wait(MINUTE);
    expect(rig.told()).toEqual([]);
  });

  it('forgets verdicts in the end, and with them the accounts', () => {
    const rig = dropped();
    rig.mine(tx('b', 0));
    for (let block = 0; block < 128; block++) rig.mine();
    rig.pool.expire(rig.now + 11 * MINUTE);
    expect([rig.view.get(a0.hash), rig.view.get(tx('b', 0).hash)?.status]).toEqual([undefined, 'confirmed']);
    rig.pool.finalize(rig.head.number, rig.now);
    rig.pool.expire(rig.now + 11 * MINUTE);
    expect([rig.pool.store.records.size, rig.pool.store.accounts.size]).toEqual([0, 0]);
  });
});

describe('rule 7: pending or queued is derived', () => {
  it('unsticks what is behind a gap that a peer fills, until the filler is dropped', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [a1, a2], 'queued');
    rig.lookUp();
    expect(rig.told()).toEqual(['QUEUED a1@10', 'QUEUED a2@10']);
    rig.hold('B', a0);
    rig.lookUp();
    expect(rig.told()).toEqual(['PENDING a0@10', 'PENDING a1@10', 'PENDING a2@10']);
    rig.withdraw('B', a0);
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['DROPPED a0@10 DISCARDED', 'QUEUED a1@10', 'QUEUED a2@10']);
  });

  it('places what a feed announces by its nonce', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [a0, a2], 'unknown');
    expect(rig.told()).toEqual([]);
    rig.lookUp();
    expect(rig.told()).toEqual(['PENDING a0@10', 'QUEUED a2@10']);
  });

  it('believes a holder that lists it as pending', () => {
    const rig = new Rig();
    rig.hold(LOCAL, a2, 'queued');
    rig.hold('B', a2, 'pending');
    rig.hold('B', a2, 'unknown');
    rig.lookUp();
    expect(rig.told()).toEqual(['QUEUED a2@10', 'PENDING a2@10']);
  });
});

describe('rule 8: a replaced transaction stays while it can be mined', () => {
  it('says again that it is outbid when its gap is filled', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [a1, tx('a', 1, 20)], 'queued');
    rig.lookUp();
    rig.withdraw(LOCAL, a1);
    rig.told();
    rig.hold(LOCAL, a0);
    expect(rig.told()).toEqual(['PENDING a0@10', 'PENDING a1@20', 'PENDING a1@10', 'REPLACED a1@10']);
  });

  it('marks it at once, and drops it only with its rival', () => {
    const rig = holding({ [LOCAL]: a0 });
    rig.hold(LOCAL, speedUp);
    rig.withdraw(LOCAL, a0);
    rig.wait(60 * MINUTE);
    expect(rig.told()).toEqual(['PENDING a0@20', 'REPLACED a0@10']);
    expect(rig.view.rivalsOf(a0.hash)).toMatchObject([{ tx: speedUp, replaces: a0 }]);
    rig.withdraw(LOCAL, speedUp);
    rig.wait(GRACE);
    expect(rig.told()).toEqual(['DROPPED a0@10 DISCARDED', 'DROPPED a0@20 DISCARDED']);
  });

  it('keeps the 16 best rivals', () => {
    const rig = holding({ [LOCAL]: a0, B: Array.from({ length: 15 }, (_, index) => tx('a', 0, 11 + index)) });
    rig.hold('B', tx('a', 0, 99));
    expect(rig.told().filter((event) => !event.startsWith('REPLACED'))).toEqual(['PENDING a0@99', 'EVICTED a0@11']);
  });
});

describe('rule 9: capacity', () => {
  const priced = (name, ...prices) => prices.map((price) => tx(`${name}${price}-`, 0, price));
  const prices = (rig) => [...rig.view.byPrice('pending', 'cheapest')].map(({ tx }) => Number(tx.name.split('@')[1]));

  it('evicts the cheapest, once, and takes it back when there is room', () => {
    const [cheap, middle, dear] = priced('l', 1, 2, 3);
    const rig = holding({ [LOCAL]: [cheap, middle] }, { pendingSize: 2 });
    rig.hold(LOCAL, dear);
    rig.hold(LOCAL, [cheap, middle, dear]);
    expect(rig.told()).toEqual([`PENDING ${dear.name}`, `EVICTED ${cheap.name}`]);
    expect(rig.pool.takeWanted(LOCAL, 10, rig.now).hashes).toEqual([]);
    expect(rig.pool.holds(LOCAL, cheap.hash)).toBe(true);

    rig.mine(dear);
    expect(rig.pool.takeWanted(LOCAL, 10, rig.now).hashes).toEqual([cheap.hash]);
    rig.hold(LOCAL, cheap);
    expect(prices(rig)).toEqual([1, 2]);
  });

  it('lets a newcomer that is no dearer displace nothing', () => {
    const rig = holding({ [LOCAL]: priced('l', 2, 3) }, { pendingSize: 2 });
    rig.hold(LOCAL, priced('new', 1, 2));
    expect(rig.told()).toEqual([]);
  });

  it.each([[[LOCAL, 'B']], [['B', LOCAL]]])('prefers our own to a peer’s, heard in the order %j', (order) => {
    const txs = { [LOCAL]: priced('l', 1, 2), B: priced('b', 50, 60, 70) };
    const rig = new Rig({ pendingSize: 3 });
    for (const source of order) {
      rig.hold(source, txs[source]);
      rig.lookUp();
    }
    expect(prices(rig)).toEqual([1, 2, 70]);
  });

  it('lets no peer crowd out another', () => {
    const rig = holding({ B: priced('b', 50, 60, 70, 80) }, { pendingSize: 4 });
    rig.hold('C', priced('c', 1, 2, 3));
    rig.lookUp();
    expect(prices(rig)).toEqual([2, 3, 70, 80]);
  });

  it('bounds the bytes that a peer can bring', () => {
    const raw = 'x'.repeat(2 ** 20);
    const heavy = Array.from({ length: 600 }, (_, index) => tx(`b${index}`, 0, 50, { raw }));
    const rig = holding({ C: a0, B: heavy }, { check: false });
    expect([rig.view.countsOf('B').holding, rig.view.countsOf('C').holding]).toEqual([511, 1]);
  });

  it('bounds the hashes that a peer can claim, and asks for all again once there is room', () => {
    const rig = new Rig({ check: false });
    const hashes = Array.from({ length: 400_001 }, (_, index) => `0x${index}`);
    rig.pool.hold(
      'B',
      hashes.map((hash) => ({ hash, listed: 'pending', firstSeenAt: 0, tx: null })),
      rig.now,
    );
    expect(rig.pool.store.records.size).toBe(400_000);
    expect(rig.pool.takeWanted('B', 0, rig.now).everything).toBe(false);
    rig.pool.withdraw('B', hashes.slice(0, 200_001), 0, rig.now);
    expect([0, 1].map(() => rig.pool.takeWanted('B', 0, rig.now).everything)).toEqual([true, false]);
  });
});

describe('rule 10: change first, tell afterwards', () => {
  it('shows a listener the whole input, and leaves the states of past events as they were', () => {
    const rig = new Rig();
    const sizes = [];
    rig.pool.subscribe(() => sizes.push(rig.view.size('pending')));
    rig.hold(LOCAL, [a0, a1, a2]);
    rig.mine([a0, a1]);
    expect(sizes).toEqual([3, 1]);
    expect(rig.events[0].state).toMatchObject({ status: 'pending', inclusion: null, pendingUntil: null });
  });

  it('keeps one order for all listeners when one of them gives an input', () => {
    const rig = new Rig();
    const heard = [];
    rig.pool.subscribe(() => rig.pool.holds(LOCAL, a1.hash) || rig.hold(LOCAL, a1));
    rig.pool.subscribe(({ events }) => heard.push(...events.map(({ state }) => state.tx.name)));
    rig.hold(LOCAL, a0);
    expect(heard).toEqual(['a0@10', 'a1@10']);
  });
});
