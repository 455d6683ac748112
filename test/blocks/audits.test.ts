import { describe, expect, test } from 'vitest';
import { DAY, inMemory, madeUpTxs, Story } from '../history/support.js';
import { GWEI } from '../support/txs.js';
import { bid, projecting } from './rig.js';

const numbersOf = (audits) => audits.map(({ number }) => number);

test('sorts a block into expected, unexpected and unseen, and names what it left waiting', async () => {
  const { audits, hold, mine, latestAudit } = projecting({ gasLimit: 4 * 21_000 });
  const [expected, left, outbid, cheap] = [bid('a', 0, 9), bid('b', 0, 8), bid('c', 0, 7), bid('e', 0, 1)];
  const [fourth, rival, unseen] = [bid('d', 0, 6), bid('c', 0, 20), bid('f', 0, 0)];
  hold(expected, left, outbid, fourth, cheap);
  const block = mine([unseen, rival, expected, cheap]);

  expect(await latestAudit()).toMatchObject({
    ...{ number: block.number, hash: block.hash, txCount: 4, seen: 2, projected: 4, matched: 1, leftWaiting: 2 },
    ...{ lowestTip: 0n, medianTip: GWEI },
  });
  expect((await audits.txsOf(block)).map(({ hash, part }) => [hash, part])).toEqual([
    [unseen.hash, 'UNSEEN'],
    [rival.hash, 'UNSEEN'],
    [expected.hash, 'EXPECTED'],
    [cheap.hash, 'UNEXPECTED'],
    [left.hash, 'LEFT_WAITING'],
    [fourth.hash, 'LEFT_WAITING'],
  ]);
});

test.each([
  ['came in its time', { after: 12_000 }, 1],
  ['came early, and was mined since the wait began', { after: 600, time: 10 ** 12 + 12_000 }, 1],
  ['was read while catching up', { after: 600 }, null],
  ['was held up by an outage', { after: 60_000 }, null],
  ['follows blocks that were skipped', { number: 9, parentHash: '0xunknown' }, null],
])('of a block that %s, the count projected is as it should be', async (_, how, projected) => {
  const { hold, mine, latestAudit } = projecting();
  hold(bid('a', 0, 1));
  mine([bid('a', 0, 1)], how);
  expect(await latestAudit()).toMatchObject({ projected, seen: 1, matched: projected ?? 0 });
});

describe('in history', () => {
  const settled = () => new Promise(setImmediate);
  async function mineMany(mine, count) {
    for (let block = 0; block < count; block++) {
      mine([bid(`s${block}.`, 0, 1)]);
      await settled();
    }
  }

  test('audits reach back past those in memory', async () => {
    const { store } = inMemory();
    const { audits, mine, rig } = projecting({ store, check: false });
    await mineMany(mine, 140);
    const all = await audits.list(Infinity, 1000);
    expect(numbersOf(all)).toEqual(numbersOf(rig.blocks.slice(1).toReversed()));
    expect(await store.audits(Infinity, 1000)).toEqual(all);
    expect(numbersOf(await audits.list(17, 4))).toEqual([16, 15, 14, 13]);
    expect(await audits.txsOf(rig.blocks[2])).toEqual([{ hash: bid('s0.', 0, 1).hash, part: 'UNSEEN' }]);
    expect(await audits.txsOf({ ...rig.blocks[2], hash: '0xother' })).toBeNull();
  });

  test('a reorg takes back the audits of its blocks', async () => {
    const { store } = inMemory();
    const { audits, mine, rig } = projecting({ store });
    await mineMany(mine, 4);
    rig.rewind(3);
    expect(numbersOf(await audits.list(Infinity, 9))).toEqual([3, 2]);
    const winner = mine();
    await expect.poll(async () => numbersOf(await store.audits(Infinity, 9))).toEqual([4, 3, 2]);
    expect((await store.audits(Infinity, 1))[0].hash).toBe(winner.hash);
  });

  test('what a failed write missed goes with the next block', async () => {
    const { store } = inMemory();
    let isFailing = false;
    const keepAudits = (changes) => (isFailing ? Promise.reject(new Error('full')) : store.keepAudits(changes));
    const { mine, rig } = projecting({ store: { keepAudits } });
    await mineMany(mine, 3);
    isFailing = true;
    rig.rewind(2);
    mine();
    await settled();
    isFailing = false;
    mine();
    await settled();
    expect(await store.audits(Infinity, 9)).toMatchObject(
      rig.blocks
        .slice(1)
        .map(({ hash }) => ({ hash }))
        .reverse(),
    );
  });

  const blockOf = ({ number, hash }, projected = 0) => ({
    audit: {
      ...{ number, hash, time: 0, gasUsed: 0, gasLimit: 0, baseFee: 0n, lowestTip: null, medianTip: null },
      ...{ txCount: 0, seen: 0, projected, matched: 0, leftWaiting: 0 },
    },
    txs: [],
  });
  const empty = (number) => blockOf({ number, hash: `0x${number}` });

  test('a block that is read again keeps its audit', async () => {
    const { store } = inMemory();
    await store.keepAudits({ at: 0, lostAbove: null, blocks: [empty(1), empty(2)] });
    await store.keepAudits({ at: 0, lostAbove: null, blocks: [blockOf({ number: 1, hash: '0x1' }, null)] });
    expect(await store.audits(Infinity, 9)).toEqual([empty(2).audit, empty(1).audit]);
  });

  test('an audit is pruned with its transactions, by age, and to make room', async () => {
    const { store, run } = inMemory();
    const story = new Story();
    const prune = (bounds) => run.prune({ now: story.now, retention: DAY, bytes: Infinity, ...bounds });
    const kept = async () => numbersOf(await store.audits(Infinity, 1000));
    await store.write(story.live(madeUpTxs('done', 5)), '');
    const { number } = story.head;
    story.now += DAY + 1;
    const later = Array.from({ length: 200 }, (_, index) => empty(number + 1 + index));
    await store.keepAudits({ at: story.now, lostAbove: null, blocks: [blockOf(story.head), ...later.slice(0, 150)] });
    await store.keepAudits({ at: story.now + DAY, lostAbove: null, blocks: later.slice(150) });

    prune();
    expect(await kept()).toHaveLength(200);
    prune({ now: story.now + DAY + 1 });
    expect(await kept()).toHaveLength(50);
    prune({ bytes: 0 });
    expect(await kept()).toEqual([]);
  });
});
