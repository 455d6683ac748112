import { describe, expect, test } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { GRACE, MINUTE } from '../pool/rig.js';
import { GWEI, signedTx } from '../support/txs.js';
import { errorOf } from './clients.js';
import { manyTxs, riggedApi } from './rigged-api.js';
import { BROKEN, chainOf, earlierRun } from './stored-history.js';

const slow = signedTx('payer');
const fast = signedTx('payer', { maxFeePerGas: 20n * GWEI });
const other = signedTx('other');
const rich = signedTx('rich', { maxFeePerGas: 99n * GWEI });
const iso = (time) => new Date(time).toISOString();
const txQuery = ({ hash }, fields = 'pool') => `{ tx(hash: "${hash}") { ${fields} } }`;
const slotQuery = `{ txAt(from: "${slow.from}", nonce: "0") { hash pool } }`;
const PAGE = `query ($filter: TxFilter, $kinds: [EventKind!], $since: String, $until: String, $first: Int, $after: String) {
  history(filter: $filter, kinds: $kinds, since: $since, until: $until, first: $first, after: $after) {
    items { id kind at tx { hash } } next keptSince
  }
}`;

function discard(rig, tx) {
  rig.hold(LOCAL, tx);
  rig.withdraw(LOCAL, tx);
  rig.wait(GRACE);
}

/** Takes the nodes in turn, a page from each. */
async function walk(nodes, variables) {
  const pages = [];
  for (let after = null; pages.length === 0 || after !== null; after = pages.at(-1).next) {
    pages.push(await nodes[pages.length % nodes.length].ask(PAGE, { ...variables, after }));
  }
  return pages.map(({ items }) => items);
}

describe('tx', () => {
  test('gives a verdict from history, and judges its finality anew', async () => {
    const { reader } = earlierRun((rig) => {
      rig.hold(LOCAL, [slow, fast]);
      rig.mine(fast);
    });
    const { rig, ask } = await riggedApi({ history: () => reader });
    rig.mine();
    expect(await ask(txQuery(slow, 'pool dropReason replacedBy'))).toEqual({
      pool: 'dropped',
      dropReason: 'REPLACED',
      replacedBy: fast.hash,
    });
    expect(await ask(txQuery(fast, 'inclusion { final }'))).toEqual({ inclusion: { final: false } });
    rig.pool.finalize(3, rig.now);
    expect(await ask(txQuery(fast, 'inclusion { final }'))).toEqual({ inclusion: { final: true } });
  });

  test.each([
    ['was still waiting', (rig) => rig.hold(LOCAL, slow), null],
    ['was evicted', (rig) => [slow, rich].map((tx) => rig.hold(LOCAL, tx)), null],
    ['was discarded', (rig) => discard(rig, slow), { pool: 'dropped' }],
  ])('asks whether one that %s was mined unseen, and keeps its sightings', async (_, live, before) => {
    const earlier = earlierRun(live, { pendingSize: 1 });
    const { rig, ask } = await riggedApi({ history: () => earlier.reader, chain: chainOf(earlier.rig) });
    expect(await ask(txQuery(slow))).toEqual(before);
    earlier.rig.blocks.push({
      ...rig.mine(),
      txs: [{ tx: slow, inclusion: { blockNumber: 3, blockHash: '0x3', index: 0, time: null } }],
    });
    expect(await ask(txQuery(slow, 'pool dropReason firstSeenAt sightings { held }'))).toEqual({
      pool: 'confirmed',
      dropReason: null,
      firstSeenAt: iso(1_000_000),
      sightings: [{ held: false }],
    });
  });

  test('asks the Ethereum node at a bounded rate, once for a hash, and never for what the view has', async () => {
    const chain = chainOf(earlierRun(() => {}).rig);
    const { rig, url, ask } = await riggedApi({ chain, limits: { minedLookUps: 0.001 } });
    rig.hold(LOCAL, other);
    expect(await ask(`{ a: tx(hash: "${slow.hash}") { pool } b: tx(hash: "${slow.hash}") { pool } }`)).toBeNull();
    expect(await errorOf(url, txQuery(fast))).toMatch(/^LIMIT_EXCEEDED: too many look-ups/);
    expect(await ask(txQuery(other))).toEqual({ pool: 'pending' });
    expect(chain.asked).toEqual([slow.hash]);
  });

  test.each([
    ['is known to be down', { status: { healthy: false } }, () => new Promise(() => {}), 0],
    ['fails', {}, () => Promise.reject(new Error('refused')), 2],
    ['hangs', { limits: { minedLookUpTime: 20 } }, () => new Promise(() => {}), 1],
  ])('is null for an unknown hash while the Ethereum node %s', async (_, options, answer, questions) => {
    let asked = 0;
    const { ask } = await riggedApi({ ...options, chain: { findMined: () => ++asked && answer() } });
    expect([await ask(txQuery(slow)), await ask(txQuery(fast))]).toEqual([null, null]);
    expect(asked).toBe(questions);
  });

  test('finds in the log what the view has forgotten', async () => {
    const { rig, ask } = await riggedApi();
    discard(rig, slow);
    rig.pool.expire(rig.now + 11 * MINUTE);
    expect(rig.view.get(slow.hash)).toBeUndefined();
    expect(await ask(txQuery(slow, 'dropReason'))).toEqual({ dropReason: 'DISCARDED' });
  });
});

describe('txAt', () => {
  test('gives the leader, then whichever is mined, and null for a slot with neither', async () => {
    const { rig, ask } = await riggedApi();
    discard(rig, slow);
    expect(await ask(slotQuery)).toBeNull();
    rig.hold(LOCAL, [slow, fast]);
    expect(await ask(slotQuery)).toEqual({ hash: fast.hash, pool: 'pending' });
    rig.mine(slow);
    expect(await ask(slotQuery)).toEqual({ hash: slow.hash, pool: 'confirmed' });
    expect(await ask(slotQuery.replace('"0"', `"${'9'.repeat(70)}"`))).toBeNull();
  });

  test('reads history, in which only a mined one counts', async () => {
    const earlier = earlierRun((rig) => rig.hold(LOCAL, [slow, fast]));
    const { ask } = await riggedApi({ history: () => earlier.reader });
    expect(await ask(slotQuery)).toBeNull();
    earlier.rig.mine(slow);
    expect(await ask(slotQuery)).toEqual({ hash: slow.hash, pool: 'confirmed' });
  });
});

describe('history', () => {
  test('lists events newest first, by filter, kind and time', async () => {
    const { rig, ask } = await riggedApi();
    const start = rig.now;
    for (const tx of [slow, other]) {
      rig.hold(LOCAL, tx);
      rig.now += 1000;
    }
    rig.mine(slow);
    const listed = async (variables) =>
      (await walk([{ ask }], { first: 1, ...variables }))
        .flat()
        .map(({ kind, at }) => `${kind} ${Date.parse(at) - start}`);
    expect(await listed({})).toEqual(['CONFIRMED 2000', 'PENDING 1000', 'PENDING 0']);
    expect(await listed({ filter: { from: [slow.from] } })).toEqual(['CONFIRMED 2000', 'PENDING 0']);
    expect(await listed({ kinds: ['CONFIRMED'] })).toEqual(['CONFIRMED 2000']);
    expect(await listed({ since: iso(start + 1000), until: iso(start + 1000) })).toEqual(['PENDING 1000']);
    expect((await ask(PAGE)).keptSince).toBe(iso(start));
  });

  test('ends a page at its weight, and streams a long one whole', async () => {
    const { rig, ask } = await riggedApi({ limits: { historyPageBytes: 400_000 } });
    const txs = manyTxs(500);
    rig.hold(LOCAL, txs);
    const pages = await walk([{ ask }], { first: 1000 });
    expect(pages[0].length).toBeGreaterThan(128);
    expect(pages.length).toBeGreaterThan(1);
    expect(
      pages
        .flat()
        .map(({ tx }) => tx.hash)
        .sort(),
    ).toEqual(txs.map(({ hash }) => hash).sort());
  });

  test('a walk that alternates between nodes ends, and misses nothing', async () => {
    const nodes = [await riggedApi(), await riggedApi()];
    const txs = manyTxs(40);
    for (const [index, { rig }] of nodes.entries()) {
      // More share one time than a page holds, and the second node hears of each a little later, in another order.
      rig.now += 300 * index;
      for (const burst of [txs.slice(0, 20), txs.slice(20)]) {
        rig.hold(LOCAL, index === 0 ? burst : burst.toReversed());
        rig.now += MINUTE;
      }
    }
    const hashes = (await walk(nodes, { first: 7 })).flat().map(({ tx }) => tx.hash);
    expect(new Set(hashes).size).toBe(40);
  });

  test('a walk that moves to a node which learned of everything much later misses nothing', async () => {
    const [early, late] = [await riggedApi(), await riggedApi()];
    const txs = manyTxs(10);
    late.rig.now += 5 * MINUTE;
    for (const { rig } of [early, late]) rig.hold(LOCAL, txs);
    const { next } = await early.ask(PAGE, { first: 3 });
    expect((await late.ask(PAGE, { after: next })).items).toHaveLength(10);
  });

  test.each([
    [{ since: 'yesterday' }, /^BAD_INPUT: .*since is "yesterday"/],
    [{ until: '2025-02-30T00:00:00Z' }, /^BAD_INPUT: .*until/],
    [{ since: '2025-01-01T00:00:00' }, /^BAD_INPUT: .*since/],
    [{ since: '2025-01-02', until: '2025-01-01T12:00+02:00' }, /^BAD_INPUT: .*later than until/],
    [{ after: 'h1.e30' }, /^BAD_INPUT: invalid cursor/],
    [{ first: 0 }, /^BAD_INPUT/],
    [{ first: 1001 }, /^LIMIT_EXCEEDED/],
  ])('refuses %j', async (variables, expected) => {
    expect(await errorOf((await riggedApi()).url, PAGE, variables)).toMatch(expected);
  });

  test('bounds what aliases can multiply', async () => {
    const { rig, url } = await riggedApi({ limits: { historyBytes: 10_000 } });
    rig.hold(LOCAL, slow);
    const repeated = (count, field) => `{ ${Array.from({ length: count }, (_, i) => `a${i}: ${field}`).join(' ')} }`;
    expect(await errorOf(url, repeated(8, 'history { next }'))).toBeUndefined();
    expect(await errorOf(url, repeated(9, 'history { next }'))).toMatch(/^LIMIT_EXCEEDED: too many pages/);
    expect(await errorOf(url, repeated(20, `eventsOf(hash: "${slow.hash}") { id }`))).toMatch(
      /^LIMIT_EXCEEDED: .*bytes/,
    );
  });
});

describe.each([
  ['off', { history: () => null }],
  ['failing', { history: () => BROKEN }],
  ['hanging', { history: () => ({ ...BROKEN, eventsOf: () => new Promise(() => {}) }), limits: { historyTime: 50 } }],
])('with history %s', (name, options) => {
  test('memory answers as far as it reaches, and beyond that the node says that it cannot tell', async () => {
    const { rig, url, ask } = await riggedApi({ ...options, bounds: { events: 2, bytes: 2 ** 20 } });
    rig.hold(LOCAL, other);
    const lostAt = rig.now;
    rig.now += MINUTE;
    rig.hold(LOCAL, slow);
    rig.mine(slow);
    const eventsOf = ({ hash }) => `{ eventsOf(hash: "${hash}") { kind } }`;

    expect(await ask(eventsOf(slow))).toEqual([{ kind: 'PENDING' }, { kind: 'CONFIRMED' }]);
    expect(await ask(PAGE)).toMatchObject({ items: { length: 2 }, keptSince: iso(lostAt + 1) });
    expect(await errorOf(url, eventsOf(other))).toMatch(/^UNAVAILABLE: .*reaches back only to/);
    expect(await errorOf(url, PAGE, { until: iso(lostAt) })).toMatch(/^UNAVAILABLE/);
    expect(await errorOf(url, txQuery(fast))).toEqual(
      name === 'off' ? undefined : expect.stringMatching(/^UNAVAILABLE/),
    );
  });
});
