import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Projector } from '../../src/blocks/index.js';
import { Fees } from '../../src/fees/index.js';
import { Metrics } from '../../src/ops/index.js';
import { LOCAL } from '../../src/pool/index.js';
import { Rig, tx } from '../pool/rig.js';
import { parseMetrics, seriesIn } from '../support/metrics.js';
import { GWEI } from '../support/txs.js';

const peer = (id, fields = {}) => ({ id, name: id, healthy: true, head: 1, connected: true, ...fields });
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** The metrics of a real pool, projector and fee advice, on a clock that the test moves. */
function measuring({ status: given = {}, ...poolOptions } = {}) {
  vi.useFakeTimers({ now: 1_000_000 });
  const rig = new Rig(poolOptions);
  const { pool } = rig;
  const status = { name: 'own', peerId: 'ownId', healthy: true, headSeenAt: null, peers: [], ...given };
  const wasWatching = () => status.healthy;
  const projector = new Projector({ pool, wasWatching });
  const metrics = new Metrics({
    ...{ pool, projector, fees: new Fees({ pool, projector, wasWatching }), status: () => status },
    ...{ sinks: [], unreadable: () => 0, subscribers: () => 0, meshStats: () => undefined, webhooks: () => [] },
    ...{ watch: { lists: { sizes: () => [] }, isAvailable: true }, settings: {}, history: () => undefined },
  });
  onTestFinished(() => {
    metrics.stop();
    projector.stop();
    vi.useRealTimers();
  });
  function pass(milliseconds) {
    vi.advanceTimersByTime(milliseconds);
    rig.now = Date.now();
  }
  function hold(source, txs, listed?) {
    rig.hold(source, txs, listed);
    rig.lookUp();
  }
  /** Blocks' timestamps are 12 s apart. */
  function mine(txs, { after = 12_000, ...fields } = {}) {
    pass(after);
    rig.mine(txs, fields);
  }
  pass(1_000);
  const text = () => metrics.scrape();
  return { rig, status, metrics, pass, hold, mine, text, scrape: async () => parseMetrics(await text()) };
}

describe('mined blocks', () => {
  test('give the share that was seen, the share projected and the wait from the first sighting', async () => {
    const { pass, hold, mine, scrape } = measuring();
    const [quick, slow, late, unseen] = ['quick', 'slow', 'late', 'unseen'].map((from) => tx(from, 0));
    hold(LOCAL, slow);
    pass(9_000);
    hold(LOCAL, quick);
    mine([quick, unseen], { after: 3_000 });
    pass(12_000);
    hold(LOCAL, late);
    mine([slow, late], { after: 0 });
    mine([]);

    expect(await scrape()).toMatchObject({
      awaited_blocks_total: 3,
      'mined_transactions_total{seen="true"}': 3,
      'mined_transactions_total{seen="false"}': 1,
      // The slow one was projected twice. The late one set off a projection of its own.
      'projected_transactions_total{mined="true"}': 3,
      'projected_transactions_total{mined="false"}': 1,
      block_seen_ratio_count: 2,
      block_seen_ratio_sum: 0.5 + 1,
      time_to_inclusion_seconds_count: 3,
      time_to_inclusion_seconds_sum: 3 + 24 + 0,
      'time_to_inclusion_seconds_bucket{le="12"}': 2,
    });
  });

  test('count for nothing while the node catches up on them', async () => {
    const { hold, mine, scrape } = measuring();
    hold(LOCAL, tx('a', 0));
    mine([tx('a', 0), tx('b', 0)], { after: 10 });
    expect(await scrape()).toMatchObject({
      head_block: 2,
      awaited_blocks_total: 0,
      'mined_transactions_total{seen="true"}': 0,
      'mined_transactions_total{seen="false"}': 0,
      block_seen_ratio_count: 0,
      time_to_inclusion_seconds_count: 0,
      'source_seen_first_total{source="own"}': 0,
    });
  });

  test('count a transaction once, though a reorg has it mined twice', async () => {
    const { rig, hold, mine, scrape } = measuring();
    const [seen, unseen, other] = [tx('a', 0), tx('b', 0), tx('c', 0)];
    hold(LOCAL, seen);
    mine([seen, unseen]);
    rig.rewind(1);
    hold(LOCAL, [unseen, other]);
    mine([seen, unseen, other]);
    expect(await scrape()).toMatchObject({
      awaited_blocks_total: 2,
      'mined_transactions_total{seen="true"}': 2,
      'mined_transactions_total{seen="false"}': 1,
      time_to_inclusion_seconds_count: 2,
      'source_seen_first_total{source="own"}': 2,
    });
  });

  test('do not time what was loaded at a start or after an outage, but do time a wait across one', async () => {
    const { status, pass, hold, mine, scrape } = measuring({ status: { healthy: false } });
    const txs = ['at start', 'watched', 'after outage'].map((from) => tx(from, 0));
    for (const sent of txs) {
      hold(LOCAL, sent);
      pass(1_000);
      status.healthy = !status.healthy;
      pass(1_000);
    }
    mine(txs, { after: 6_000 });
    expect(await scrape()).toMatchObject({
      'mined_transactions_total{seen="true"}': 3,
      time_to_inclusion_seconds_count: 1,
      time_to_inclusion_seconds_sum: 10,
    });
  });
});

describe('sources', () => {
  test('are compared by their own times, whichever is heard first, and share a tie', async () => {
    const { rig, pass, hold, mine, scrape } = measuring({ status: { peers: [peer('b')] } });
    const [theirs, ours, tied] = [tx('a', 0), tx('b', 0), tx('c', 0)];
    pass(1_000);
    hold(LOCAL, [theirs, ours, tied]);
    hold('b', tied);
    rig.pool.hold('b', [{ hash: theirs.hash, listed: 'pending', firstSeenAt: rig.now - 250, tx: theirs }], rig.now);
    expect(await scrape()).toMatchObject({
      'source_transactions{source="own"}': 3,
      'source_transactions{source="b"}': 2,
      'source_exclusive_transactions{source="own"}': 1,
      'source_exclusive_transactions{source="b"}': 0,
    });

    mine([theirs, ours, tied]);
    expect(await scrape()).toMatchObject({
      'source_seen_first_total{source="own"}': 2,
      'source_seen_first_total{source="b"}': 2,
      'source_lag_seconds_count{source="own"}': 3,
      'source_lag_seconds_sum{source="own"}': 0.25,
      'source_lag_seconds_count{source="b"}': 2,
      'source_lag_seconds_sum{source="b"}': 0,
      time_to_inclusion_seconds_sum: 36.25,
    });
  });

  test('neither lead nor lag with the pool that they bring when they join', async () => {
    const { status, pass, hold, mine, scrape } = measuring();
    const [shared, brought] = [tx('a', 0), tx('b', 0)];
    hold(LOCAL, shared);
    pass(4_500);
    hold('b', [shared, brought]);
    status.peers = [peer('b')];
    mine([shared, brought]);
    expect(await scrape()).toMatchObject({
      'mined_transactions_total{seen="true"}': 2,
      time_to_inclusion_seconds_count: 1,
      'source_seen_first_total{source="b"}': 0,
      'source_lag_seconds_count{source="b"}': 0,
    });
  });

  test('may share a name, and leave no series behind when they leave or are renamed', async () => {
    const odd = 'a"b\n';
    const peers = [peer('x', { name: odd }), peer('y', { name: odd, healthy: false, head: null })];
    const { status, text } = measuring({ status: { peers } });
    expect((await text()).match(/^mempool_mesh_source_hea.*/gm)).toEqual([
      'mempool_mesh_source_healthy{source="own",source_id="ownId"} 1',
      'mempool_mesh_source_healthy{source="a\\"b\\n",source_id="x"} 1',
      'mempool_mesh_source_healthy{source="a\\"b\\n",source_id="y"} 0',
      'mempool_mesh_source_head_block{source="own",source_id="ownId"} 1',
      'mempool_mesh_source_head_block{source="a\\"b\\n",source_id="x"} 1',
    ]);
    status.peers = [peer('x')];
    expect(new Set((await text()).match(/source="[^}]*/g))).toEqual(
      new Set(['source="own",source_id="ownId"', 'source="x",source_id="x"']),
    );
  });

  test('of a large mesh are timed on a sample of a block, and credited with all of it', async () => {
    const peers = many(19, (index) => peer(`p${index}`));
    const { hold, mine, scrape } = measuring({ check: false, status: { peers } });
    const txs = many(400, (index) => tx(`s${index}`, 0));
    for (const source of [LOCAL, ...peers.map(({ id }) => id)]) hold(source, txs);
    mine(txs);
    expect(await scrape()).toMatchObject({
      'source_seen_first_total{source="p7"}': 400,
      'source_lag_seconds_count{source="p7"}': 100,
    });
  });
});

describe('blockers', () => {
  const waiting = (counts) =>
    Object.fromEntries(
      Object.entries(counts).map(([name, count]) => [`waiting_transactions{blocker="${name}"}`, count]),
    );

  test('follow the base fee, which changes them with no event', async () => {
    const { pass, hold, mine, scrape } = measuring();
    hold(LOCAL, [tx('a', 0, 5), tx('a', 1, 50), tx('b', 0, 50), tx('b', 0, 60)]);
    hold(LOCAL, tx('c', 3), 'queued');
    expect(seriesIn(await scrape(), /^waiting/)).toEqual([]);
    pass(1);
    expect(await scrape()).toMatchObject(waiting({ NONE: 3, OUTBID_BY_RIVAL: 1, NONCE_GAP: 1, FEE_BELOW_BASE: 0 }));

    mine([], { nextBaseFee: 8n * GWEI });
    pass(2_000);
    expect(await scrape()).toMatchObject(waiting({ NONE: 1, FEE_BELOW_BASE: 1, BEHIND_UNDERPRICED: 1 }));
  });

  test('are counted in slices, never by a scrape, and only while somebody scrapes', async () => {
    const { rig, metrics, pass, hold, scrape } = measuring({ check: false });
    hold(
      LOCAL,
      many(2_500, (index) => tx(`s${index}`, 0)),
    );
    pass(10_000);
    let asked = 0;
    const blockerOf = rig.view.blockerOf.bind(rig.view);
    rig.view.blockerOf = (state) => {
      asked++;
      return blockerOf(state);
    };
    const askedDuring = async (action) => {
      asked = 0;
      await action();
      return asked;
    };

    expect(await askedDuring(() => pass(10_000))).toBe(0);
    expect(await askedDuring(scrape)).toBe(0);
    expect(await askedDuring(() => vi.advanceTimersToNextTimer())).toBe(1_000);
    pass(10);
    expect(await scrape()).toMatchObject(waiting({ NONE: 2_500 }));

    pass(610_000);
    expect(await askedDuring(() => pass(10_000))).toBe(0);
    expect(seriesIn(await scrape(), /^waiting/)).toEqual([]);
    metrics.stop();
    expect(await askedDuring(() => pass(10_000))).toBe(0);
  });
});

test('prices are absent while the head may be old, and the record is absent until there is one', async () => {
  const { status, mine, scrape } = measuring();
  expect(seriesIn(await scrape(), /^(fee_advice_\w+_ratio|next_blob|history)/)).toEqual([]);
  mine([], { baseFee: 7n, nextBaseFee: 8n, nextBlobBaseFee: 9n });
  mine([tx('a', 0)], { baseFee: 7n, nextBaseFee: 8n, nextBlobBaseFee: 9n });
  expect(await scrape()).toMatchObject({
    base_fee_wei: 7,
    next_base_fee_wei: 8,
    next_blob_base_fee_wei: 9,
    head_gas_used_ratio: 0.5,
    'fee_advice_tip_wei{confidence="70"}': 1e9,
  });

  status.healthy = false;
  const unwell = await scrape();
  expect(seriesIn(unwell, /_wei|gas_used/)).toEqual([]);
  expect(unwell).toMatchObject({ fee_advice_scored_blocks: 1, 'fee_advice_hit_ratio{confidence="70"}': 1 });
});
