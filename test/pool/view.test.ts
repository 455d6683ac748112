import { describe, expect, it } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { GWEI } from '../support/txs.js';
import { Rig, tx } from './rig.js';

const names = (placed) => [...placed].map(({ state }) => state.tx.name);

it('says what holds each transaction back, as the base fee moves', () => {
  const rig = new Rig();
  const pending = [tx('a', 0, 9), tx('a', 0, 3), tx('a', 1, 4), tx('a', 2, 9)];
  const gapped = tx('a', 4, 9);
  rig.hold(LOCAL, pending);
  rig.hold(LOCAL, gapped, 'queued');
  rig.lookUp();
  const blockers = () => [...pending, gapped].map(({ hash }) => rig.view.blockerOf(rig.view.get(hash)));
  expect(blockers()).toEqual([null, 'OUTBID_BY_RIVAL', null, null, 'NONCE_GAP']);
  rig.mine([], { nextBaseFee: 5n * GWEI });
  expect(blockers()).toEqual([null, 'OUTBID_BY_RIVAL', 'FEE_BELOW_BASE', 'BEHIND_UNDERPRICED', 'NONCE_GAP']);
  rig.hold(LOCAL, tx('a', 1, 6));
  expect(blockers()).toEqual([null, 'OUTBID_BY_RIVAL', 'OUTBID_BY_RIVAL', null, 'NONCE_GAP']);
});

it('times each stay, and stops on leaving', () => {
  const rig = new Rig();
  const start = rig.now;
  rig.hold(LOCAL, tx('a', 0), 'queued');
  rig.now += 10;
  rig.lookUp();
  rig.now += 20;
  rig.mine(tx('a', 0));
  expect(rig.view.get(tx('a', 0).hash)).toMatchObject({
    queuedAt: start,
    queuedUntil: start + 10,
    pendingAt: start + 10,
    pendingUntil: start + 30,
    settledAt: start + 30,
  });
});

it('keeps a long list as it was, while its transactions leave and others come', () => {
  const rig = new Rig({ check: false, pendingSize: 10_000 });
  const txs = Array.from({ length: 5000 }, (_, index) => tx(`s${index}-`, 0, 9000 - index));
  rig.hold(LOCAL, txs);
  const list = rig.view.byPrice('pending', 'dearest');
  const before = [...list];
  rig.now += 10;
  rig.mine(txs.slice(2000, 2100));
  rig.hold(LOCAL, tx('late', 0, 8000));
  expect([list.length, rig.view.size('pending')]).toEqual([5000, 4901]);
  expect([...list].slice(1990, 2110)).toEqual(before.slice(1990, 2110));
  expect([...list].filter((state, index) => state.tx !== txs[index])).toEqual([]);
});

it('spreads the pending pool by effective tip', () => {
  const rig = new Rig();
  rig.hold(LOCAL, [tx('a', 0, 0), tx('b', 0, 3, { tip: 3 }), tx('c', 0, 90, { tip: 4 }), tx('d', 0, 90, { tip: 50 })]);
  expect(rig.view.tipSpread().filter(({ count }) => count > 0)).toEqual([
    { min: null, max: 0n, count: 1 },
    { min: 2n * GWEI, max: 5n * GWEI, count: 2 },
    { min: 50n * GWEI, max: null, count: 1 },
  ]);
});

describe.each(['newest', 'oldest', 'highestTip'])('a walk by %s', (order) => {
  function filled() {
    const rig = new Rig({ check: false });
    for (let index = 0; index < 300; index++) {
      rig.now += index % 2;
      rig.hold(LOCAL, tx(`s${index}-`, 0, index % 7, { tip: index % 5 }), index % 3 ? 'pending' : 'queued');
    }
    return rig;
  }

  it('meets each transaction once, though they change pools, others come and the base fee moves', () => {
    const rig = filled();
    const expected = names(rig.view.walk(null, order));
    const met = [];
    for (let from = order, page = 0; ; page++) {
      const placed = [...rig.view.walk(null, from)].slice(0, 37);
      if (placed.length === 0) break;
      met.push(...names(placed));
      from = JSON.parse(JSON.stringify(placed.at(-1).position));
      if (page < 3) rig.hold(LOCAL, tx(`new${page}-`, 0, 3));
      rig.lookUp();
      rig.mine([], { nextBaseFee: BigInt(page) * GWEI });
    }
    expect(met.filter((name) => !name.startsWith('new'))).toEqual(expected);
  });

  it('has the same order among a few as over the indexes', () => {
    const { view } = filled();
    const all = [...view.walk('pending', order)];
    expect(names(view.walk('pending', all[50].position, view.sentTo('shop')))).toEqual(names(all.slice(51)));
  });
});
