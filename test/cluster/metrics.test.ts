import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { adminOf, WITH_WEBHOOKS } from '../support/admin.js';
import { query } from '../support/graphql-client.js';
import { metricsOf, seriesIn } from '../support/metrics.js';
import { atHead, DEARER, expectState, filesOf, sendOne, startLoneNode, startNodes } from '../support/nodes.js';
import { startReceiver } from '../support/receiver.js';

const between = (low, high) => expect.toSatisfy((value) => low <= value && value <= high, `from ${low} to ${high}`);
const expectMetrics = (node, values) => expect.poll(() => metricsOf(node), { interval: 100 }).toMatchObject(values);

test("the market's metrics agree with GraphQL, and forget a peer that leaves", async () => {
  const hidden = new Set();
  const ofB = new Set();
  const { anvil, members } = await startNodes([
    { sees: ({ hash }) => !hidden.has(hash) && !ofB.has(hash) },
    { sees: ({ hash }) => !hidden.has(hash) },
  ]);
  const [a, b] = members.map(({ node }) => node);
  await expectMetrics(a, { 'source_healthy{source="a"}': 1, 'source_healthy{source="b"}': 1 });

  const send = async (only?, fields?) => {
    const tx = (await fundedWallet(anvil)).sign(fields);
    only?.add(tx.hash);
    await anvil.rpc('eth_sendRawTransaction', tx.raw);
    return tx;
  };
  await send(hidden);
  const [common, exclusive] = [await send(), await send(ofB)];
  await send(undefined, { nonce: 4 });
  const hasty = await fundedWallet(anvil);
  await expectState(a, await hasty.send({ nonce: 0 }), { pool: 'pending' });
  const faster = await hasty.send({ nonce: 0, ...DEARER });
  for (const tx of [common, faster]) await expectState(a, tx, { sightings: [{}, {}] });
  await expectMetrics(a, {
    'waiting_transactions{blocker="NONE"}': 3,
    'waiting_transactions{blocker="NONCE_GAP"}': 1,
    'waiting_transactions{blocker="OUTBID_BY_RIVAL"}': 1,
    'source_transactions{source="a"}': 3,
    'source_transactions{source="b"}': 4,
    'source_exclusive_transactions{source="b"}': 1,
  });

  const minedFrom = Date.now();
  await anvil.mine();
  await atHead(anvil, a);
  const minedBy = Date.now();
  const sightingsOf = async ({ hash }) =>
    (await query(a.url, `{ tx(hash: "${hash}") { sightings { source at } } }`)).tx;
  const { peerId } = await b.stat();
  const times = (await Promise.all([common, exclusive, faster].map(sightingsOf))).map(({ sightings }) => ({
    first: Math.min(...sightings.map(({ at }) => Date.parse(at))),
    byB: Date.parse(sightings.find(({ source }) => source === peerId).at),
  }));
  const seconds = (read) => times.reduce((sum, time) => sum + read(time), 0) / 1000;
  const { blocks, feeEstimate } = await query(
    a.url,
    `{ blocks(first: 1) { baseFee txCount seen matched projected }
       feeEstimate { nextBaseFee blocksScored levels { confidence maxPriorityFeePerGas hitRate } } }`,
  );
  expect(blocks[0]).toMatchObject({ txCount: 4, seen: 3 });
  const metrics = await metricsOf(a);
  expect(metrics).toMatchObject({
    base_fee_wei: Number(blocks[0].baseFee),
    next_base_fee_wei: Number(feeEstimate.nextBaseFee),
    fee_advice_scored_blocks: feeEstimate.blocksScored,
    awaited_blocks_total: 1,
    'mined_transactions_total{seen="true"}': 3,
    'mined_transactions_total{seen="false"}': 1,
    'projected_transactions_total{mined="true"}': blocks[0].matched,
    block_seen_ratio_sum: 0.75,
    time_to_inclusion_seconds_count: 3,
    time_to_inclusion_seconds_sum: between(
      seconds(({ first }) => minedFrom - first),
      seconds(({ first }) => minedBy - first + 1),
    ),
    'source_seen_first_total{source="b"}': times.filter(({ first, byB }) => first === byB).length,
    'source_lag_seconds_sum{source="b"}': expect.closeTo(seconds(({ first, byB }) => byB - first)),
    'source_lag_seconds_count{source="a"}': 2,
  });
  expect(feeEstimate.levels).toHaveLength(5);
  for (const { confidence, maxPriorityFeePerGas, hitRate } of feeEstimate.levels) {
    expect(metrics[`fee_advice_tip_wei{confidence="${confidence}"}`]).toBe(Number(maxPriorityFeePerGas));
    expect(metrics[`fee_advice_hit_ratio{confidence="${confidence}"}`] ?? null).toBe(hitRate);
  }

  await b.process.stop();
  await expect.poll(async () => seriesIn(await metricsOf(a), /source="b"/)).toEqual([]);
});

test('a restart counts neither the blocks that it missed nor the wait of what it loads', async () => {
  const { anvil, node } = await startLoneNode();
  await node.process.stop();
  await sendOne(anvil);
  await anvil.mine(3);
  const loaded = await sendOne(anvil);
  await node.restart();
  await expectState(node, loaded, { pool: 'pending' });
  await expectMetrics(node, { healthy: 1, head_block: 3, awaited_blocks_total: 0 });

  await expectState(node, await sendOne(anvil), { pool: 'pending' });
  await anvil.mine();
  await expectMetrics(node, {
    awaited_blocks_total: 1,
    'mined_transactions_total{seen="true"}': 2,
    'mined_transactions_total{seen="false"}': 0,
    time_to_inclusion_seconds_count: 1,
  });
});

test("history's size is that of its files, its reach is GraphQL's, and both are absent without it", async () => {
  const { anvil, node } = await startLoneNode({ HistoryRetention: '2h', HistoryMaxSize: '64MiB' });
  const empty = (await metricsOf(node)).history_size_bytes;
  await sendOne(anvil, { data: `0x${'c0ffee'.repeat(20_000)}`, gasLimit: 5_000_000 });
  const onDisk = () =>
    filesOf(node)
      .filter((path) => /history\.sqlite(?!-shm)/.test(path))
      .reduce((sum, path) => sum + statSync(path).size, 0);
  const isMeasured = async () => {
    const size = (await metricsOf(node)).history_size_bytes;
    return size > empty && size === onDisk();
  };
  await expect.poll(isMeasured, { interval: 100 }).toBe(true);

  const keptSince = Date.parse((await query(node.url, '{ history { keptSince } }')).history.keptSince);
  const least = (Date.now() - keptSince) / 1000;
  expect(await metricsOf(node)).toMatchObject({
    history_up: 1,
    history_max_size_bytes: 64 * 2 ** 20,
    history_retention_seconds: 7200,
    history_reach_seconds: between(least, (Date.now() - keptSince) / 1000),
  });

  await node.restart({ HistoryEnabled: false });
  expect(seriesIn(await metricsOf(node), /^history/)).toEqual([]);

  writeFileSync(join(node.directory, 'a-file'), '');
  await node.restart({ HistoryEnabled: true, DataDir: 'a-file' });
  const failed = await metricsOf(node);
  expect(failed.history_up).toBe(0);
  expect(seriesIn(failed, /^history_(size|reach)/)).toEqual([]);
});

test("a webhook's lag runs from the event until its receiver accepts it, and goes with the webhook", async () => {
  const { anvil, node } = await startLoneNode(WITH_WEBHOOKS);
  const [admin, receiver] = [adminOf(node), await startReceiver()];
  await admin.put('slow', receiver.url);
  await expectMetrics(node, { 'webhook_delivery_lag_seconds_count{webhook="slow"}': 0 });

  let acceptedAt = 0;
  receiver.answer = async () => {
    await expectMetrics(node, { 'webhook_behind_seconds{webhook="slow"}': between(0.5, Infinity) });
    acceptedAt = Date.now();
    return 200;
  };
  await sendOne(anvil);
  await expectMetrics(node, { 'webhook_delivery_lag_seconds_count{webhook="slow"}': 1 });
  const at = Date.parse(receiver.accepted[0].timestamp);
  const lag = between((acceptedAt - at) / 1000, (Date.now() - at) / 1000);
  expect(await metricsOf(node)).toMatchObject({ 'webhook_delivery_lag_seconds_sum{webhook="slow"}': lag });

  await admin.ask('mutation { deleteWebhook(name: "slow") }');
  expect(seriesIn(await metricsOf(node), /webhook=/)).toEqual([]);
});
