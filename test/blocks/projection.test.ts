import { describe, expect, test } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { tx } from '../pool/rig.js';
import { GWEI } from '../support/txs.js';
import { bid, call, projecting, TRANSFER, withBlobs } from './rig.js';

const ladder = (count, name = 's') =>
  Array.from({ length: count }, (_, index) => bid(`${name}${index}.`, 0, index + 1));
const sizes = (blocks) => blocks.map((names) => names.split(' ').filter(Boolean).length);

describe('the order', () => {
  test('is by effective tip, which a fee cap can cut', () => {
    const { hold, projected, projector } = projecting();
    hold(bid('a', 0, 2), tx('capped', 0, 4, { tip: 50 }), bid('b', 0, 5), bid('c', 0, 1));
    expect(projected()).toEqual(['b0 capped0 a0', 'c0']);
    expect(projector.current.blocks).toMatchObject([
      { number: 3, gas: 3 * TRANSFER, isFull: true, txs: [{ tip: 5e9 }, { tip: 3e9 }, { tip: 2e9 }] },
      { number: 4, gas: TRANSFER, isFull: false },
    ]);
  });

  test('keeps a sender’s nonces in turn, however much the later ones tip', () => {
    const { hold, projected } = projecting();
    hold(bid('a', 0, 2), bid('a', 1, 90), bid('a', 2, 1), bid('a', 3, 80), bid('b', 0, 9), bid('c', 0, 8));
    expect(projected()).toEqual(['b0 c0 a0', 'a1 a2 a3']);
  });

  test('leaves out what has a blocker, and takes one rival of a slot', () => {
    const { rig, hold, projected, mine } = projecting();
    mine([], { nextBaseFee: 5n * GWEI });
    hold(tx('cheap', 0, 4), bid('cheap', 1, 50), bid('twice', 0, 3), bid('twice', 0, 4));
    rig.hold(LOCAL, bid('gap', 1, 99), 'queued');
    rig.lookUp();
    expect(projected()).toEqual(['twice0']);
  });

  test('has an empty next block for an empty pool, and eight blocks at most', () => {
    const { hold, projected, projector } = projecting();
    expect(projected()).toEqual(['']);
    const txs = ladder(30);
    hold(txs);
    expect(sizes(projected())).toEqual(Array(8).fill(3));
    expect([29, 27, 26, 6, 5].map((i) => projector.expectedBlockOf(txs[i].hash))).toEqual([1, 1, 2, 8, null]);
  });

  test('never puts a later nonce in an earlier block, though it would fit there', () => {
    const { hold, projected, projector } = projecting();
    hold(bid('a', 0, 9), call('big', 8, { limit: 3 * TRANSFER }), bid('big', 1, 8), bid('b', 0, 1));
    expect(projected()).toEqual(['a0 b0', 'big0', 'big1']);
    // The first still has room for any ordinary transaction.
    expect(projector.current.blocks.map(({ isFull }) => isFull)).toEqual([false, true, false]);
  });

  test('leaves out what no block has room for, and what must follow it', () => {
    const { hold, projected, projector } = projecting();
    hold(call('huge', 9, { limit: 4 * TRANSFER }), bid('huge', 1, 9), bid('a', 0, 1));
    expect(projected()).toEqual(['a0']);
    expect(projector.current.blocks[0].isFull).toBe(false);
  });
});

describe('the gas', () => {
  const calls = (name, count, shape) => Array.from({ length: count }, (_, i) => call(`${name}${i}.`, 1, shape(i)));
  const gasOf = (projector) => projector.current.blocks[0].txs.map(({ gas }) => gas);

  test('is the limit until receipts tell better, and then a block holds more', () => {
    const { hold, mine, projected } = projecting({ gasLimit: 1_000_000 });
    const txs = calls('s', 40, () => ({ limit: 200_000, uses: 50_000 }));
    hold(txs);
    expect(sizes(projected())[0]).toBe(5);
    mine(txs.slice(0, 17));
    // The last needs room for its whole limit.
    expect(sizes(projected())).toEqual([17, 6]);
  });

  test.each([
    [
      'a share of a limit that follows the work',
      (i) => ({ limit: 100_000 * (i + 1), uses: 80_000 * (i + 1) }),
      720_000,
    ],
    ['an amount, whatever the limit', (i) => ({ limit: 100_000 * (i + 1), uses: 60_000 }), 60_000],
  ])('is %s', (_, shape, expected) => {
    const { hold, mine, projected, projector } = projecting({ gasLimit: 10_000_000 });
    const txs = calls('s', 6, shape);
    hold(txs);
    mine(txs);
    hold(call('new', 1, { limit: 900_000 }));
    projected();
    expect(gasOf(projector)).toEqual([expected]);
  });

  test('is learnt for the contract’s function, and else for that function anywhere', () => {
    const { hold, mine, projected, projector } = projecting({ gasLimit: 10_000_000 });
    const kinds = [
      { to: 'x', uses: 30_000 },
      { to: 'y', uses: 70_000 },
      { to: 'x', selector: '0x12345678', uses: 95_000 },
    ];
    const txs = kinds.map((kind, i) => call(`old${i}`, 1, { limit: 100_000, ...kind }));
    hold(txs);
    mine(txs);
    hold([...kinds, { to: 'z' }].map((kind, i) => call(`new${i}`, 9 - i, { limit: 100_000, ...kind })));
    projected();
    expect(gasOf(projector)).toEqual([30_000, 70_000, 95_000, 50_000]);
  });

  test('of a new function is not that of one busy contract', () => {
    const { hold, mine, projected, projector } = projecting({ gasLimit: 10_000_000 });
    const txs = calls('s', 30, (i) => ({ limit: 100_000 * (1 + (i % 3)), uses: 50_000 }));
    hold(txs);
    mine(txs);
    hold(call('new', 1, { limit: 1_000_000, selector: '0x12345678' }));
    projected();
    expect(gasOf(projector)).toEqual([500_000]);
  });

  test('is learnt from a receipt that comes after its block', () => {
    const { rig, hold, projected, projector } = projecting();
    const late = call('late', 1, { limit: 100_000 });
    const block = rig.mine([]);
    const unread = { blockNumber: block.number + 1, blockHash: '0xb', index: 0, time: 0, success: null, gasUsed: null };
    const txs = [{ tx: late, inclusion: { ...unread, effectiveGasPrice: null } }];
    rig.mine([], { hash: '0xb', txs });
    const receipt = { success: true, gasUsed: 40_000, effectiveGasPrice: GWEI, transfers: [] };
    rig.pool.memory.fillIn([{ hash: late.hash, blockHash: '0xb', time: 0, ...receipt }], rig.now);
    hold(call('next', 1, { limit: 100_000 }));
    projected();
    expect(gasOf(projector)).toEqual([40_000]);
  });
});

describe('the room', () => {
  test('allows for the share of recent blocks that came unseen', () => {
    const { hold, mine, projected } = projecting({ gasLimit: 20 * TRANSFER });
    for (let block = 0; block < 20; block++) mine(ladder(10, `private${block}`));
    hold(ladder(25));
    expect(sizes(projected())).toEqual([10, 10, 5]);
  });

  test('does not take the blocks of a catch-up for private', () => {
    const { hold, mine, projected } = projecting({ gasLimit: 20 * TRANSFER });
    for (let block = 0; block < 20; block++) mine(ladder(10, `missed${block}`), { after: 600 });
    hold(ladder(25));
    expect(sizes(projected())).toEqual([20, 5]);
  });

  test('keeps to the limit on blobs, which a block with blobs shows', () => {
    const { hold, mine, projected } = projecting({ gasLimit: 30_000_000 });
    hold(withBlobs('a', 9, 6), withBlobs('b', 8, 6), withBlobs('c', 7, 3), bid('d', 0, 1));
    expect(projected()).toEqual(['a0 c0 d0', 'b0']);
    mine([withBlobs('mined', 1, 7)], { blobsUsedRatio: 7 / 21 });
    expect(projected()).toEqual(['a0 b0 c0 d0']);
  });
});

describe('a transaction that builders pass over', () => {
  function afterThreeBlocks(stuckTip) {
    const rigged = projecting({ gasLimit: 30_000_000 });
    const { hold, mine, projected } = rigged;
    hold(bid('stuck', 0, stuckTip), bid('stuck', 1, 50));
    for (const name of ['a', 'b', 'c']) {
      expect(projected()).toEqual(['stuck0 stuck1']);
      hold(bid(name, 0, 5));
      mine([bid(name, 0, 5)]);
    }
    return rigged;
  }

  test('is no longer expected after three blocks with room, until it is replaced', () => {
    const { hold, projected } = afterThreeBlocks(9);
    hold(bid('other', 0, 1));
    expect(projected()).toEqual(['other0']);
    hold(bid('stuck', 0, 10));
    expect(projected()).toEqual(['stuck0 stuck1 other0']);
  });

  test('says nothing of other transactions if its tip is near those that they took', () => {
    const { hold, projected } = afterThreeBlocks(4);
    hold(bid('cheaper', 0, 3));
    expect(projected()).toEqual(['cheaper0']);
  });

  test('shows their least tip, if all that they took tipped far more, until they take as little', () => {
    const { hold, mine, projected } = afterThreeBlocks(1);
    hold(bid('low', 0, 1), bid('lower', 0, 0), bid('enough', 0, 2));
    expect(projected()).toEqual(['enough0']);
    mine([bid('lower', 0, 0)]);
    expect(projected()).toEqual(['enough0 low0']);
  });

  test.each([
    ['a chain whose tips are known', [bid('usual', 0, 1)]],
    ['a new one', []],
  ])('keeps its lead in a crowd through empty blocks, on %s', (_, usual) => {
    const { hold, mine, projected } = projecting();
    hold(usual);
    mine(usual);
    hold(ladder(5));
    for (let block = 0; block < 15; block++) mine();
    expect(projected()).toEqual(['s4.0 s3.0 s2.0', 's1.0 s0.0']);
  });

  test('is given up on a quiet chain only after twelve empty blocks, if its tip is a usual one', () => {
    const { hold, mine, projected } = projecting();
    hold(bid('usual', 0, 1));
    mine([bid('usual', 0, 1)]);
    hold(bid('unheard', 0, 1));
    for (let block = 0; block < 11; block++) mine();
    expect(projected()).toEqual(['unheard0']);
    mine();
    expect(projected()).toEqual(['']);
  });

  test('is still expected if it was only outbid at the last moment', () => {
    const { hold, mine, projected } = projecting();
    hold(bid('patient', 0, 1));
    for (let block = 0; block < 5; block++) {
      expect(projected()).toEqual(['patient0']);
      const late = [1, 2, 3].map((i) => bid(`late${block}${i}.`, 0, 9));
      hold(late);
      mine(late, { after: 0, time: Date.now() });
    }
  });
});

describe('renewal', () => {
  test('is at most twice a second, and takes in the last change', () => {
    const { hold, mine, pass, projector } = projecting({ gasLimit: 30_000_000 });
    pass(1000);
    const times = [];
    projector.subscribe(() => times.push(performance.now()));
    for (const [index, one] of ladder(100).entries()) {
      hold(one);
      if (index % 9 === 0) mine([], { after: 0 });
      pass(30);
    }
    pass(500);
    expect(times.length).toBeGreaterThan(5);
    expect(Math.min(...times.slice(1).map((time, i) => time - times[i]))).toBe(500);
    expect(projector.current.blocks[0].txs).toHaveLength(100);
  });

  /** Each walk takes 10 ms. */
  function withSlowWalks() {
    let lag = 0;
    const world = projecting({ gasLimit: 30_000_000, check: false, now: () => performance.now() + lag });
    const { walk } = world.rig.pool.view;
    world.rig.pool.view.walk = function (...args) {
      lag += 10;
      return walk.apply(this, args);
    };
    return world;
  }

  test('is seldom while nobody reads, until the next block is near', () => {
    const { hold, mine, pass, projector } = withSlowWalks();
    mine();
    pass(500);
    const minedAt = performance.now() - 500;
    const seconds = [];
    projector.subscribe(() => seconds.push((performance.now() - minedAt) / 1000));
    for (const one of ladder(115)) {
      hold(one);
      pass(100);
    }
    expect(seconds.filter((at) => at < 9).length).toBeLessThanOrEqual(2);
    expect(seconds.filter((at) => at > 9).length).toBeGreaterThanOrEqual(5);
    expect(projector.current.blocks[0].txs.length).toBeGreaterThanOrEqual(110);
  });

  test('that was put off is made for a reader', async () => {
    const { hold, mine, pass, projector } = withSlowWalks();
    mine();
    pass(500);
    hold(ladder(3));
    pass(1000);
    expect(projector.current.blocks[0].txs).toHaveLength(0);
    expect((await projector.fresh()).blocks[0].txs).toHaveLength(3);
  });

  test('meanwhile, a newcomer is placed by its tip, and a new block moves the rest up', async () => {
    const { hold, mine, pass, projected, projector } = projecting();
    const txs = ladder(7);
    hold(txs);
    projected();
    const { current } = projector;
    const late = [bid('high', 0, 50), bid('middle', 0, 3), bid('low', 0, 0), bid('low', 1, 50), tx('under', 0, 0)];
    hold(late);
    expect(late.map(({ hash }) => projector.expectedBlockOf(hash))).toEqual([1, 2, 3, 3, null]);

    const block = mine(txs.slice(4), { after: 0 });
    expect(projector.current).toBe(current);
    expect([6, 3, 0].map((i) => projector.expectedBlockOf(txs[i].hash))).toEqual([null, 1, 2]);
    const fresh = projector.fresh();
    pass(500);
    expect((await fresh).head.hash).toBe(block.hash);
  });

  test('walks a large pool in slices, between which the pool may change', async () => {
    const { hold, pass, projector } = projecting({ gasLimit: 1000 * TRANSFER, check: false });
    const txs = ladder(5000);
    hold(txs);
    const renewed = new Promise((resolve) => projector.subscribe(resolve));
    pass(500);
    expect(projector.current.blocks).toMatchObject([{ txs: [] }]);
    // It takes the lead of a slot that the first slice has placed, and tips so little that the last slice meets it.
    hold(tx(txs[4999].from, 0, 90_000, { tip: 0 }));
    const { blocks } = await renewed;
    expect(blocks.flatMap((block) => block.txs.map(({ state }) => state.tx))).toEqual(txs.toReversed());
  });
});
