import { describe, expect, it } from 'vitest';
import { idOf } from '../../src/events/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { ASIDE_KEPT, MINED_KEPT } from '../../src/pool/limits.js';
import { blockAfter } from '../support/txs.js';
import { checkInvariants } from './invariants.js';
import { GRACE, MINUTE, Rig, tx } from './rig.js';

const [slow, fast, other] = [tx('a', 0), tx('a', 0, 20), tx('b', 0, 30)];

describe('rule 11: what starts, ends', () => {
  function evicted() {
    const rig = new Rig({ pendingSize: 1 });
    rig.hold(LOCAL, slow);
    rig.hold(LOCAL, other);
    expect(rig.told()).toEqual(['PENDING a0@10', 'PENDING b0@30', 'EVICTED a0@10']);
    return rig;
  }

  it('recalls as dropped what peers have dropped for different reasons', () => {
    const newcomer = new Rig();
    newcomer.pool.cluster.noteReader();
    for (const leave of ['withdraw', 'lose']) {
      const peer = new Rig();
      peer.pool.subscribe(({ notes }) => newcomer.pool.cluster.hear(notes, newcomer.now));
      peer.hold('B', slow);
      peer.lookUp();
      peer[leave]('B', slow);
      peer.wait(GRACE);
      expect(peer.told().at(-1)).toBe(`DROPPED a0@10 ${leave === 'lose' ? 'SOURCE_LOST' : 'DISCARDED'}`);
    }
    newcomer.pool.cluster.recall([slow], newcomer.now);
    newcomer.lookUp();
    expect([newcomer.told(), newcomer.view.get(slow.hash).status]).toEqual([['DROPPED a0@10 DISCARDED'], 'dropped']);
  });

  it('tells that an evicted transaction was replaced', () => {
    const rig = evicted();
    rig.mine(fast);
    expect(rig.told()).toEqual(['CONFIRMED a0@20', 'DROPPED a0@10 REPLACED']);
  });

  it('tells that an evicted transaction was discarded, though only after the usual waits', () => {
    const rig = evicted();
    rig.withdraw(LOCAL, slow);
    rig.wait(GRACE - 1);
    expect(rig.told()).toEqual([]);
    rig.wait(1);
    expect(rig.told()).toEqual(['DROPPED a0@10 DISCARDED']);
  });

  it('forgets the oldest evicted transaction at the bound, and says so to history', () => {
    const rig = new Rig({ pendingSize: 1, check: false });
    const abandoned = [];
    rig.pool.subscribe((changes) => abandoned.push(...changes.abandoned));
    const txs = Array.from({ length: ASIDE_KEPT.count + 2 }, (_, n) => tx(`s${n}`, 0, 1 + n));
    for (const one of txs) rig.hold(LOCAL, one);
    rig.pool.expire(rig.now);
    expect(abandoned).toEqual([txs[0].hash]);
  });

  it('takes a transaction back ever more slowly if it keeps being evicted', () => {
    const rig = evicted();
    const isWanted = () => rig.pool.takeWanted(LOCAL, 1, rig.now).hashes.length > 0;
    for (const [round, dearer] of [other, tx('c', 0, 40)].entries()) {
      rig.hold(LOCAL, dearer);
      rig.mine(dearer);
      expect(isWanted()).toBe(round === 0);
      if (round === 0) rig.hold(LOCAL, slow);
    }
    rig.now += MINUTE;
    expect(isWanted()).toBe(true);
  });

  it('does not call a transaction discarded while the block that mined its rival is on its way', () => {
    const rig = new Rig();
    rig.hold('B', [slow, fast]);
    rig.lookUp();
    rig.withdraw('B', slow);
    rig.wait(2 * GRACE);
    rig.withdraw('B', fast, rig.head.number + 1);
    rig.told();
    rig.wait(2 * GRACE);
    rig.mine(fast);
    expect(rig.told()).toEqual(['CONFIRMED a0@20', 'DROPPED a0@10 REPLACED']);
  });

  it('keeps a replaced transaction until its rival is final, however long that takes', () => {
    const rig = new Rig();
    rig.hold(LOCAL, slow);
    rig.mine(fast);
    rig.withdraw(LOCAL, slow);
    rig.now += 60 * MINUTE;
    rig.pool.expire(rig.now);
    rig.told();
    rig.rewind(1);
    expect(rig.told()).toEqual(['REORGED a0@20', 'PENDING a0@20', 'PENDING a0@10', 'REPLACED a0@10']);
  });

  describe('with more mined than memory holds', () => {
    function overfull() {
      const rig = new Rig({ check: false });
      const first = rig.mine(slow);
      rig.mine(Array.from({ length: MINED_KEPT.count }, (_, n) => tx(`s${n}`, 0)));
      rig.mine();
      rig.mine();
      rig.pool.expire(rig.now);
      rig.told();
      expect(rig.view.get(slow.hash)).toBeUndefined();
      return { rig, first };
    }

    it('finalizes a block only once it has been loaded again', () => {
      const { rig, first } = overfull();
      rig.pool.finalize(first.number, rig.now);
      expect([rig.view.finalized, rig.told()]).toEqual([first.number - 1, []]);
      rig.pool.memory.reload(rig.pool.memory.firstUnloaded(0, Infinity), first, rig.now);
      rig.pool.finalize(first.number, rig.now);
      expect(rig.told()).toEqual(['FINALIZED a0@10']);
    });

    it('asks no peer for what such a block settled, once it is final', () => {
      const { rig, first } = overfull();
      expect(rig.pool.cluster.recallsFrom).toBeLessThanOrEqual(first.number);
      rig.pool.memory.reload(rig.pool.memory.firstUnloaded(0, Infinity), first, rig.now);
      rig.pool.finalize(first.number, rig.now);
      rig.pool.expire(rig.now);
      expect(rig.pool.cluster.recallsFrom).toBe(first.number + 1);
    });

    it('says how far back a recall can reach, once memory is crowded', () => {
      const rig = new Rig({ check: false });
      const first = rig.mine(slow);
      expect(rig.pool.cluster.recallsSince).toBe(0);
      rig.mine(Array.from({ length: MINED_KEPT.count / 2 }, (_, n) => tx(`s${n}`, 0)));
      expect(rig.pool.cluster.recallsSince).toBe(first.time);
    });

    it('reports a gap if such a block is lost without being loaded', () => {
      const { rig, first } = overfull();
      const gaps = [];
      rig.pool.subscribe(({ gap }) => gaps.push(gap));
      rig.rewind(4);
      expect(gaps).toEqual([first.number - 1]);
    });
  });
});

describe('rule 12: every change of verdict is an event', () => {
  it('reports a gap when it takes back a skipped block, and gives that new ids if it was not lost after all', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [slow], 'unknown');
    rig.lookUp();
    rig.blocks.push(blockAfter(rig.head, [slow]));
    rig.mine();
    rig.lookUp();
    rig.wait();
    expect(rig.told().at(-1)).toBe('CONFIRMED a0@10');
    const gaps = [];
    rig.pool.subscribe(({ gap }) => gaps.push(gap));
    const kept = rig.head.number - 2;
    rig.pool.rewind(kept, rig.now);
    expect(gaps).toEqual([kept]);
    rig.pool.applyBlock(rig.head, rig.now);
    rig.lookUp();
    rig.wait();
    expect(rig.events.at(-1)).toMatchObject({ kind: 'CONFIRMED', lap: 2 });
  });

  it('corrects a drop whose slot was used in a block that was skipped', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [slow, other], 'unknown');
    rig.lookUp();
    rig.withdraw(LOCAL, [slow, other]);
    rig.wait(GRACE);
    rig.told();
    rig.blocks.push(blockAfter(rig.head, [fast, other]));
    rig.mine();
    rig.lookUp();
    rig.wait();
    rig.wait(MINUTE);
    expect(rig.told()).toEqual(['CONFIRMED b0@30', 'DROPPED a0@10 NONCE_USED']);
  });

  it('takes back NONCE_USED when a reorg frees the nonce', () => {
    const rig = new Rig();
    rig.hold(LOCAL, slow, 'unknown');
    rig.lookUp();
    rig.nonces.a = 1;
    rig.mine([], { touched: ['a'] });
    rig.lookUp();
    rig.withdraw(LOCAL, slow);
    rig.wait();
    expect(rig.told().at(-1)).toBe('DROPPED a0@10 NONCE_USED');
    rig.nonces.a = 0;
    rig.rewind(1);
    rig.lookUp();
    expect(rig.told()).toEqual(['PENDING a0@10']);
  });
});

describe('rule 14: an id never hides a change', () => {
  const idsOf = (rig) => rig.events.splice(0).map(idOf);
  const dropAndResend = (rig, away = 0) => {
    rig.withdraw(LOCAL, slow);
    rig.wait(GRACE);
    rig.now += away;
    rig.pool.expire(rig.now);
    rig.hold(LOCAL, slow);
  };

  it('gives new ids to a transaction that returns, even after it was forgotten', () => {
    const rig = new Rig();
    rig.hold(LOCAL, slow);
    for (const away of [0, 60 * MINUTE, 0]) dropAndResend(rig, away);
    expect(new Set(idsOf(rig)).size).toBe(7);
  });

  it('gives new ids to a block that comes back, and to what it replaces', () => {
    const rig = new Rig();
    rig.hold(LOCAL, slow);
    const block = rig.mine(fast);
    for (let round = 0; round < 2; round++) {
      rig.pool.rewind(block.number - 1, rig.now);
      rig.pool.applyBlock(block, rig.now);
    }
    const ids = idsOf(rig);
    expect([ids.length, new Set(ids).size]).toEqual([15, 15]);
  });

  it("takes a peer's id for the same verdict, and never one that the peer has moved past", () => {
    const [a, b] = [new Rig(), new Rig()];
    a.pool.subscribe(({ notes }) => b.pool.cluster.hear(notes, b.now));
    a.hold(LOCAL, slow);
    dropAndResend(a);
    const told = idsOf(a);
    b.hold(LOCAL, slow);
    expect(idsOf(b)).toEqual([told.at(-1)]);
    b.withdraw(LOCAL, slow);
    b.wait(GRACE);
    expect(told).not.toContain(idsOf(b)[0]);
  });
});

describe('after a restart', () => {
  /** A new pool that has been given what the rig's had. */
  function restarted(rig) {
    const pool = new Pool({ pendingSize: 100, queuedSize: 100, dropGracePeriod: GRACE });
    pool.memory.beginRestore(rig.pool.memory.blocks(), rig.view.finalized, [], rig.now);
    for (const page of rig.pool.memory.txs()) pool.memory.restore(page, rig.now);
    const relisted = [];
    pool.subscribe((changes) => {
      rig.events.push(...changes.events);
      relisted.push(...changes.relisted);
      checkInvariants(pool);
    });
    Object.assign(rig, { pool, view: pool.view, events: [] });
    Array.from(pool.memory.deriveRestored(() => rig.now));
    return relisted;
  }

  it('tells the unchanged pool only to those who cannot resume', () => {
    const rig = new Rig();
    rig.hold(LOCAL, [slow, fast]);
    const relisted = restarted(rig);
    rig.hold(LOCAL, [slow, fast, other]);
    expect(rig.told()).toEqual(['PENDING b0@30']);
    expect(relisted.map(({ state }) => state.tx)).toEqual([slow, fast]);
  });

  it('drops nothing until the sources have had their time, and then says who let go', () => {
    const rig = new Rig();
    rig.hold('B', slow);
    rig.hold('C', other);
    rig.lookUp();
    restarted(rig);
    rig.wait(60 * MINUTE);
    expect(rig.told()).toEqual([]);
    rig.pool.memory.endRestore((peer) => peer === 'B', rig.now);
    rig.wait();
    expect(rig.told()).toEqual(['DROPPED a0@10 DISCARDED', 'DROPPED b0@30 SOURCE_LOST']);
  });
});

describe('a recalled transaction', () => {
  it('is asked for back to the oldest winner in memory, past a block that had only system transactions', () => {
    const rig = new Rig();
    const won = rig.mine(fast);
    rig.mine([], { gasUsed: 50_000 });
    rig.pool.finalize(rig.head.number, rig.now);
    const restored = new Rig({ check: false }).pool;
    restored.memory.beginRestore(rig.pool.memory.blocks(), rig.view.finalized, [], rig.now);
    for (const page of rig.pool.memory.txs()) restored.memory.restore(page, rig.now);
    expect(restored.cluster.recallsFrom).toBe(won.number);
  });

  it('is in no list and is not announced, but gets its outcome', () => {
    const rig = new Rig();
    rig.hold(LOCAL, fast);
    rig.told();
    rig.announced = [];
    rig.pool.cluster.recall([slow], rig.now);
    expect([rig.told(), rig.announced, rig.shown('pending')]).toEqual([[], [], ['a0@20']]);
    expect(rig.view.get(slow.hash).replacedBy).toBe(fast);
    rig.mine(fast);
    expect(rig.told()).toEqual(['CONFIRMED a0@20', 'DROPPED a0@10 REPLACED']);
  });

  it('is let go without a word if its nonce was spent before our memory', () => {
    const rig = new Rig();
    rig.nonces.a = 1;
    rig.pool.cluster.recall([slow], rig.now);
    rig.lookUp();
    rig.wait(GRACE);
    expect([rig.told(), rig.view.get(slow.hash)]).toEqual([[], undefined]);
  });

  it.each([
    ['is told if its nonce is unused', 0, ['DROPPED a0@10 DISCARDED']],
    ['is not told if a block has settled it since', 1, []],
  ])("has a peer's verdict, which %s", (_, nextNonce, told) => {
    const peer = new Rig({ inMesh: true });
    peer.hold(LOCAL, slow);
    peer.withdraw(LOCAL, slow);
    peer.wait(GRACE);
    const notes = [...peer.pool.cluster.told([], 0)].flatMap((page) => page.notes);

    const rig = new Rig({ inMesh: true });
    const abandoned = [];
    rig.pool.subscribe((changes) => abandoned.push(...changes.abandoned));
    rig.nonces.a = nextNonce;
    rig.pool.cluster.noteReader();
    rig.pool.cluster.hear(notes, rig.now);
    rig.pool.cluster.recall([slow], rig.now);
    rig.lookUp();
    rig.wait(GRACE);
    expect(rig.told()).toEqual(told);
    expect(abandoned).toEqual(told.length === 0 ? [slow.hash] : []);
  });

  it('is passed over if we have told of its drop, and have only forgotten it since', () => {
    const rig = new Rig({ inMesh: true });
    rig.pool.cluster.noteReader();
    rig.hold(LOCAL, slow);
    rig.withdraw(LOCAL, slow);
    rig.wait(GRACE);
    rig.now += 11 * MINUTE;
    rig.pool.expire(rig.now);
    expect([rig.told().at(-1), rig.pool.cluster.lacks(slow.hash)]).toEqual(['DROPPED a0@10 DISCARDED', true]);
    rig.pool.cluster.recall([slow], rig.now);
    rig.lookUp();
    rig.wait(GRACE);
    expect(rig.told()).toEqual([]);
  });
});

describe('a transaction that a peer may have shown, and that has not shown here', () => {
  function passedOn({ pool: { cluster } }, sources) {
    const hashes = [...cluster.told(sources, 0)].flatMap(({ unheld }) => unheld);
    return hashes.map((hash) => cluster.toldBodyOf(hash));
  }

  it('is passed on to a node that does not hear that peer, also once it has left', () => {
    const rig = new Rig({ inMesh: true });
    rig.hold('B', slow);
    expect([passedOn(rig, []), passedOn(rig, ['B'])]).toEqual([[slow], []]);
    rig.withdraw('B', slow);
    expect([rig.told(), passedOn(rig, ['B'])]).toEqual([[], [slow]]);
  });

  it('is not passed on if its sender cannot pay', () => {
    const rig = new Rig({ inMesh: true });
    rig.balances.a = 0n;
    rig.hold('B', slow);
    rig.lookUp();
    expect(passedOn(rig, [])).toEqual([]);
  });
});

it('a recalled body counts though a dead peer still holds the hash, so its outcome is told', () => {
  const rig = new Rig({ inMesh: true });
  rig.pool.hold('B', [{ hash: slow.hash, listed: 'pending', firstSeenAt: rig.now, tx: null }], rig.now);
  expect(rig.pool.cluster.lacks(slow.hash)).toBe(true);
  rig.pool.cluster.recall([slow], rig.now);
  rig.lose('B');
  rig.lookUp();
  rig.wait(GRACE);
  expect(rig.told()).toEqual(['DROPPED a0@10 SOURCE_LOST']);
});

it('peers get a note of a transaction that only a lost block had', () => {
  const rig = new Rig({ inMesh: true });
  const noted = [];
  rig.pool.subscribe(({ notes }) => noted.push(...notes.map(({ hash }) => hash)));
  rig.mine(slow);
  rig.rewind(1);
  expect(noted).toContain(slow.hash);
});
