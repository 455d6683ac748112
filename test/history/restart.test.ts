import { describe, expect, test } from 'vitest';
import { RESTORED } from '../../src/history/limits.js';
import { DAY, gather, hashesOf, inMemory, madeUpTx, madeUpTxs, readAll, refOf, Story } from './support.js';

const revisionAt = (at) => ({ lap: 1, trail: [4, 5], heardLap: -1, heardCode: 0, disputed: false, at });

describe('a new run', () => {
  test('finds the last number of each run, the checkpoint and the chain', async () => {
    const { store, reopen } = inMemory();
    expect(store.resumption).toEqual({ seq: 0, runs: new Map(), checkpoint: null });
    const story = new Story();
    await store.write(story.live(madeUpTxs('a', 2)), 'first');
    story.run = 'bbbbbbbbbbbb';
    await reopen().store.write([story.mine([madeUpTx('b')])], 'second');

    const again = reopen().store;
    const runs = new Map(Object.entries({ aaaaaaaaaaaa: 6, bbbbbbbbbbbb: 7 }));
    expect(again.resumption).toEqual({ seq: 7, runs, checkpoint: 'second' });
    expect(again.saved).toEqual({ blocks: story.blocks, finalized: 1 });
    expect(again.id).toBe(store.id);
  });

  test('has blocks down to the finalized one, and at least 128 deep', async () => {
    const { store, reopen } = inMemory();
    const story = new Story();
    await store.write(
      [story.mine(), story.mine(), story.finalize([]), ...Array.from({ length: 300 }, () => story.mine())],
      '',
    );
    const second = reopen().store;
    expect(second.saved.blocks).toEqual(story.blocks.slice(1));
    await second.write([story.finalize([])], '');
    expect(reopen().store.saved.blocks).toEqual(story.blocks.slice(-129));
  });

  test('gets the settled, then the waiting, then the lately dropped, and only revisions of the rest', async () => {
    const { store, reopen } = inMemory();
    const story = new Story();
    const [old, abandoned, recent, evicted, outbid, mined, quiet] = madeUpTxs('tx', 7);
    const waiting = madeUpTxs('waiting', 2 * RESTORED.page + 1);
    const revision = revisionAt(story.now);
    const inputs = [story.pend([old, abandoned, recent, evicted, outbid, mined, quiet, ...waiting], { revision })];
    inputs.push(story.drop([old]), story.tell([], { abandoned: [abandoned.hash] }));
    story.now += RESTORED.whole + 1;
    inputs.push(story.drop([recent]), story.tell([['EVICTED', evicted]]), story.mine([mined]));
    inputs.push(story.drop([outbid], { dropReason: 'REPLACED', replacedBy: mined, spentIn: refOf(story.head) }));
    const changed = { state: { ...story.saved(quiet).state, revision: revisionAt(story.now) }, evicted: false };
    await store.write([...inputs, story.tell([], { saved: [changed] })], '');

    const again = reopen().store;
    const settled = [story.saved(mined), story.saved(outbid)];
    const stillWaiting = [story.saved(evicted, true), changed, ...waiting.map((tx) => story.saved(tx))];
    expect(await gather(again.savedTxs())).toEqual([...settled, ...stillWaiting, story.saved(recent)]);
    expect(await gather(again.savedRevisions())).toEqual([old, abandoned].map(({ hash }) => ({ hash, revision })));
    expect(await again.settledIn(refOf(story.head))).toEqual(settled);
    expect(await again.tx(abandoned.hash)).toEqual(story.saved(abandoned, true));
  });

  test('has nothing open if no write had a checkpoint', async () => {
    const { store, reopen } = inMemory();
    const story = new Story();
    const [pending, mined] = madeUpTxs('tx', 2);
    await store.write([story.pend([pending, mined]), story.mine([mined])], null);
    const again = reopen().store;
    expect(await gather(again.savedTxs())).toEqual([]);
    expect(await again.tx(pending.hash)).toEqual(story.saved(pending, true));
    expect(await readAll(again, 0, story.seq)).toEqual(story.told);
  });

  test('has none of the writes that a killed run had not begun', async () => {
    const { store, reopen } = inMemory();
    store.write([new Story().pend([madeUpTx('a')])], '');
    const again = reopen().store;
    expect(await again.tx(madeUpTx('a').hash)).toBeNull();
  });
});

test('settledIn follows a reorg, and knows nothing of a lost block', async () => {
  const { store } = inMemory();
  const story = new Story();
  const [moved, stranded] = madeUpTxs('tx', 2);
  await store.write([story.mine(), story.mine([moved, stranded])], '');
  const lost = story.blocks.pop();
  await store.write([story.pend([moved, stranded], { inclusion: null }), story.mine([moved], 'fork')], '');
  expect(await store.settledIn(refOf(lost))).toBeNull();
  expect(await store.settledIn(refOf(story.head))).toEqual([story.saved(moved)]);
  expect(await store.settledIn(refOf(story.blocks[0]))).toEqual([]);
});

describe('after failed writes', () => {
  async function broken() {
    const story = new Story();
    const [early, stays, vanishes, late] = madeUpTxs('tx', 4);
    const snapshot = () => ({ blocks: story.blocks.slice(1), txs: [[story.saved(late)], [story.saved(stays)]] });
    const history = inMemory(snapshot);
    await history.store.write([story.mine([early]), story.pend([stays, vanishes])], 'before');
    history.memory.isFailing = true;
    await expect(history.store.write([story.mine([madeUpTx('forgotten')])], 'lost')).rejects.toThrow('failing');
    await expect(history.store.write([story.mine([late])], 'lost')).rejects.toThrow('cannot be written');
    return { ...history, story, early, stays, vanishes, late };
  }

  test('the store claims nothing and says why, until a retry works', async () => {
    const { memory, run, store, story, early } = await broken();
    await run.retry();
    expect(store.extent).toBeNull();
    expect(store.keptAfter).toBe(Infinity);
    expect(run.problems).toEqual([expect.stringContaining('History cannot be written')]);

    memory.isFailing = false;
    await run.retry();
    expect(run.problems).toEqual([]);
    expect(store.keptAfter).toBe(story.seq);
    await expect(store.read(story.seq - 1, story.seq, {}, false)).rejects.toThrow('no longer has');
    expect(await store.eventsOf(early.hash)).toEqual(story.eventsOf(early));
  });

  test('the saved state is made whole from the snapshot', async () => {
    const { memory, run, store, reopen, story, early, stays, vanishes, late } = await broken();
    memory.isFailing = false;
    await run.retry();
    const gap = story.seq;
    await store.write([story.pend([madeUpTx('new')])], 'after');

    const again = reopen().store;
    expect(again.resumption).toMatchObject({ seq: gap + 1, checkpoint: 'after' });
    expect(again.keptAfter).toBe(gap);
    expect(again.saved.blocks).toEqual(story.blocks);
    expect(hashesOf(await gather(again.savedTxs()))).toEqual([late.hash, stays.hash, madeUpTx('new').hash]);
    expect((await again.tx(vanishes.hash)).evicted).toBe(true);
    const settled = await Promise.all(story.blocks.map((block) => again.settledIn(refOf(block))));
    expect(settled).toEqual([[story.saved(early)], null, [story.saved(late)]]);
  });

  test('a block of which the pool had only a part is not taken for whole', async () => {
    const { memory, run, store, story, stays, vanishes } = await broken();
    await expect(store.write([story.mine([stays, vanishes])], 'lost')).rejects.toThrow();
    memory.isFailing = false;
    await run.retry();
    expect(await store.settledIn(refOf(story.head))).toBeNull();
  });

  test('what such a block put out is restored all the same, since a reorg would bring it back', async () => {
    const { memory, run, store, reopen, story, stays, vanishes } = await broken();
    await expect(store.write([story.mine([stays, vanishes])], 'lost')).rejects.toThrow();
    memory.isFailing = false;
    await run.retry();
    const outrun = madeUpTx('outrun');
    await store.write([story.drop([outrun], { dropReason: 'REPLACED', spentIn: refOf(story.head) })], 'after');
    expect(hashesOf(await gather(reopen().store.savedTxs()))).toContain(outrun.hash);
  });

  test('no checkpoint is kept, nothing is pruned and no lost event is claimed until it is whole', async () => {
    const { memory, run, store, reopen, story, stays } = await broken();
    memory.isFailing = false;
    run.retry();
    while (store.keptAfter === Infinity) await Promise.resolve();
    expect(run.problems).toEqual([expect.stringContaining('being made whole')]);
    await store.write([story.tell([])], 'too early');
    run.prune({ now: story.now + DAY, retention: 1, bytes: 0 });

    const again = reopen().store;
    expect(again.resumption).toEqual({ seq: story.seq, runs: new Map([[story.run, 3]]), checkpoint: null });
    expect(await again.eventsOf(stays.hash)).toEqual(story.eventsOf(stays));
  });
});

describe("a peer's outdated word, which the pool recalls and then lets go", () => {
  const recalled = (story, tx, fields) => {
    const { state } = new Story().pend([tx], { sightings: [], ...fields }).entries[0].event;
    return [story.tell([], { saved: [{ state, evicted: false }] }), story.tell([], { abandoned: [tx.hash] })];
  };
  const DISCARDED = { status: 'dropped', dropReason: 'DISCARDED', settledAt: 1 };

  test.each([{}, DISCARDED])('does not replace what a block settled: %o', async (fields) => {
    const { store } = inMemory();
    const story = new Story();
    const tx = madeUpTx('final');
    await store.write([...story.live([tx]), ...recalled(story, tx, fields)], '');
    expect(await store.tx(tx.hash)).toEqual(story.saved(tx));
  });

  test('leaves no verdict behind', async () => {
    const { store } = inMemory();
    const tx = madeUpTx('unknown');
    await store.write(recalled(new Story(), tx, DISCARDED), '');
    expect(await store.tx(tx.hash)).toBeNull();
  });
});
