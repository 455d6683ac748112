import { describe, expect, test } from 'vitest';
import { steadyClock } from '../../src/history/disk/clock.js';
import { CLOCK, RESTORED } from '../../src/history/limits.js';
import {
  DAY,
  gather,
  inMemory,
  madeUpTx,
  madeUpTxs,
  pageAll,
  QUERY,
  rawWith,
  readAll,
  refOf,
  Story,
} from './support.js';

function pruned() {
  const history = inMemory();
  const story = new Story();
  const prune = (bounds = {}) => history.run.prune({ now: story.now, retention: DAY, bytes: Infinity, ...bounds });
  const has = async (tx) => (await history.store.tx(tx.hash)) !== null;
  return { ...history, story, prune, has };
}

describe('pruning by age', () => {
  test('takes old closed transactions, and never an open one or its events', async () => {
    const { store, story, prune, has } = pruned();
    const [pending, evicted, unfinal, outbid, dropped, abandoned, young] = madeUpTxs('tx', 7);
    const done = madeUpTxs('done', 900);
    const inputs = [story.pend([pending, evicted, unfinal, outbid, dropped, abandoned]), ...story.live(done)];
    inputs.push(story.tell([['EVICTED', evicted]], { abandoned: [abandoned.hash] }), story.mine([unfinal]));
    inputs.push(story.drop([outbid], { dropReason: 'NONCE_USED', spentIn: refOf(story.head) }), story.drop([dropped]));
    const [lastOld, then] = [story.seq, story.now];
    story.now += DAY + 1;
    await store.write([...inputs, story.pend([young]), story.drop([young])], '');
    prune();

    const kept = [pending, evicted, unfinal, outbid, young];
    for (const tx of kept) expect(await store.eventsOf(tx.hash)).toEqual(story.eventsOf(tx));
    for (const tx of [dropped, abandoned, done[0], done.at(-1)]) expect(await has(tx)).toBe(false);
    expect(await pageAll(store)).toHaveLength(kept.flatMap((tx) => story.eventsOf(tx)).length);
    expect(store.keptAfter).toBe(lastOld);
    expect((await store.page(QUERY)).keptSince).toBe(then + 1);
    expect(store.extent.keptSince).toBe(then + 1);
    expect(await readAll(store, lastOld, story.seq)).toEqual(story.eventsOf(young));
    await expect(store.read(lastOld - 1, story.seq, {}, true)).rejects.toThrow('no longer has');
    expect(await store.firstPast({ time: then, block: 9, finalized: 9 })).toBeLessThanOrEqual(1);
    expect(await store.firstPast({ time: then + 1, block: 9, finalized: 9 })).toBe(lastOld + 1);
    expect(await store.settledIn(refOf(story.blocks[0]))).toBeNull();

    await store.write([story.finalize([])], '');
    prune();
    expect(await has(outbid)).toBe(false);
  });

  test('keeps the revision of a dropped transaction, which may be sent again', async () => {
    const { store, story, prune, has, reopen } = pruned();
    const tx = madeUpTx('dropped');
    const revision = { lap: 1, trail: [1, 4], heardLap: -1, heardCode: 0, disputed: false, at: story.now };
    await store.write([story.pend([tx]), story.drop([tx], { revision })], '');
    story.now += DAY + 1;
    prune();
    expect(await has(tx)).toBe(false);
    expect(await gather(reopen().store.savedRevisions())).toEqual([{ hash: tx.hash, revision }]);
  });

  test('spares a recent drop, which a restart must read back', async () => {
    const { store, story, prune, has, reopen } = pruned();
    const [dropped, done] = madeUpTxs('tx', 2);
    await store.write([story.pend([dropped]), story.drop([dropped]), ...story.live([done])], '');
    prune({ now: story.now + RESTORED.whole / 2, retention: 1000 });
    expect([await has(dropped), await has(done)]).toEqual([true, false]);
    const restored = await gather(reopen().store.savedTxs());
    expect(restored.map(({ state }) => state.tx.hash)).toEqual([dropped.hash]);
  });

  test('comes back for a spared drop, though no block has become final', async () => {
    const { store, story, prune, has } = pruned();
    const tx = madeUpTx('dropped');
    await store.write([story.pend([tx]), story.drop([tx])], '');
    prune({ now: story.now + 2000, retention: 1000 });
    expect(await has(tx)).toBe(true);
    prune({ now: story.now + RESTORED.whole, retention: 1000 });
    expect(await has(tx)).toBe(false);
  });

  test("keeps a pruned rival's body for the transaction that names it", async () => {
    const { store, story, prune, has } = pruned();
    const [cheap, dear] = madeUpTxs('rival', 2);
    await store.write([story.pend([cheap]), story.pend([dear], { replaces: cheap }), story.drop([cheap])], '');
    prune({ now: story.now + 2 * DAY });
    expect(await has(cheap)).toBe(false);
    expect(await store.eventsOf(dear.hash)).toEqual(story.eventsOf(dear));
  });

  test('is neither stopped by an event from the future nor hurried by one from the past', async () => {
    const { store, story, prune, has } = pruned();
    const began = story.now;
    const [future, old, young, past] = madeUpTxs('tx', 4);
    for (const [tx, time] of [
      [future, began + 9000 * DAY],
      [old, began],
      [young, began + 2 * DAY],
      [past, 1000],
    ]) {
      story.now = time;
      await store.write(story.live([tx]), '');
    }
    const now = began + 2 * DAY;
    prune({ now: 2000 });
    prune({ now });
    expect(await Promise.all([future, old, young, past].map(has))).toEqual([false, false, true, true]);
    expect((await store.page(QUERY)).keptSince).toBeLessThanOrEqual(now + 1);
  });
});

describe('pruning by size', () => {
  const raw = rawWith('x'.repeat(900));

  test('takes the oldest, and leaves nothing behind that grows', async () => {
    const { memory, run, store, story, prune, has } = pruned();
    const rows = () =>
      ['bodies', 'rivals', 'txs', 'events', 'postings', 'spans', 'words', 'runs'].map((table) =>
        memory.sql.number(`SELECT count(*) FROM ${table}`),
      );
    await store.write([story.pend([madeUpTx('eternal')])], '');
    for (let round = 0; round < 60; round++) {
      story.run = String(round).padStart(12, '0');
      const txs = madeUpTxs(round, 100, { raw });
      await store.write(
        [story.pend(txs, { replaces: madeUpTx(`named ${round}`) }), story.mine(txs), story.finalize(txs)],
        '',
      );
      prune({ bytes: 2 ** 20 });
    }
    expect(await Promise.all(['eternal', '0 0', '59 0'].map((name) => has(madeUpTx(name))))).toEqual([
      true,
      false,
      true,
    ]);
    expect(await readAll(store, store.keptAfter, story.seq)).toEqual(story.told.slice(store.keptAfter));
    expect(run.problems).toEqual([]);

    prune({ bytes: 0 });
    expect(rows()).toEqual([
      1,
      0,
      1,
      1,
      2,
      2,
      expect.toSatisfy((words) => words < 20),
      expect.toSatisfy((runs) => runs < 6),
    ]);
  });

  test('takes recent drops last, and only as many as it must', async () => {
    const { store, story, prune, has } = pruned();
    const [dropped, done] = [madeUpTxs('dropped', 600, { raw }), madeUpTxs('done', 1500, { raw })];
    await store.write([story.pend(dropped), ...dropped.map((tx) => story.drop([tx])), ...story.live(done)], '');
    const ends = () => Promise.all([dropped[0], dropped.at(-1), done[0], done.at(-1)].map(has));
    prune({ bytes: 2 ** 21 });
    expect(await ends()).toEqual([true, true, false, true]);
    prune({ bytes: 2 ** 19 });
    expect(await ends()).toEqual([false, true, false, false]);
  });

  test('says so while the open transactions alone are too large', async () => {
    const { run, store, story, prune } = pruned();
    const txs = madeUpTxs('open', 1500, { raw });
    await store.write([story.pend(txs)], '');
    prune({ bytes: 2 ** 20 });
    expect(run.problems).toEqual([expect.stringContaining('HistoryMaxSize')]);
    expect(await readAll(store, 0, story.seq)).toHaveLength(txs.length);

    await store.write([story.drop(txs)], '');
    prune({ bytes: 2 ** 20 });
    expect(run.problems).toEqual([]);
  });
});

test("pruning's clock believes a jump only once it has lasted", () => {
  let [offset, elapsed] = [1e12, 0];
  const now = steadyClock(
    () => offset + elapsed,
    () => elapsed,
  );
  [offset, elapsed] = [2e12, 1000];
  expect(now()).toBe(1e12 + 1000);
  elapsed = CLOCK.lasts;
  expect(now()).toBe(2e12 + CLOCK.lasts);
});
