import { getAddress } from 'ethers';
import { expect, test } from 'vitest';
import { address, blockAfter, GWEI, signedTx } from '../support/txs.js';
import { errorOf, Socket } from './clients.js';
import { hashesOf, manyTxs, riggedApi } from './rigged-api.js';

const [shop, cafe] = [address('shop'), address('cafe')];
const alice = signedTx('alice').from;
const BLOB = `0x01${'00'.repeat(31)}`;
const TXS = {
  a: signedTx('alice', { value: 5n, data: '0xa9059cbb00' }),
  b: signedTx('alice', { nonce: 1, to: alice, value: 10n, type: 0 }),
  c: signedTx('bob', { to: alice, value: 15n, maxPriorityFeePerGas: 3n * GWEI }),
  d: signedTx('carol', { to: null, data: '0xa9059c', maxFeePerGas: GWEI / 2n, maxPriorityFeePerGas: 1n }),
  e: signedTx('dave', { to: cafe, nonce: 1, type: 3, maxFeePerBlobGas: 7n, blobVersionedHashes: [BLOB] }),
};
const nameOf = ({ hash }) => Object.keys(TXS).find((name) => TXS[name].hash === hash);
const PAGE = `query ($filter: TxFilter, $pool: PoolName, $orderBy: TxOrder, $first: Int, $after: String) {
  txs(filter: $filter, pool: $pool, orderBy: $orderBy, first: $first, after: $after) { items { hash } next eventCursor }
}`;
const EVENTS = `subscription ($filter: TxFilter, $kinds: [EventKind!], $after: String) {
  txEvents(filter: $filter, kinds: $kinds, after: $after) { id cursor kind tx { hash dropReason } }
}`;
const storyOf = ({ events }) => events.map(({ kind, tx }) => `${kind} ${nameOf(tx)}`);

const FILTERS = [
  [{}, 'abcde'],
  [{ hash: [TXS.b.hash, TXS.d.hash.toUpperCase()] }, 'bd'],
  [{ from: [getAddress(alice), TXS.e.from] }, 'abe'],
  [{ from: [] }, ''],
  [{ to: [shop, cafe] }, 'ae'],
  [{ address: [alice] }, 'abc'],
  [{ address: [alice, TXS.c.from, shop] }, 'abc'],
  [{ nonce: '1' }, 'be'],
  [{ selector: ['0xA9059CBB'] }, 'a'],
  [{ type: [0, 3] }, 'be'],
  [{ minValue: '10' }, 'bc'],
  [{ maxValue: '5' }, 'ade'],
  [{ minTip: String(3n * GWEI) }, 'bc'],
  [{ minTip: '0' }, 'abce'],
  [{ minTip: String(-GWEI) }, 'abcde'],
  [{ minSources: 2 }, 'ce'],
  [{ from: [alice], to: [alice], minValue: '10', maxValue: '10', hash: null }, 'b'],
];

test('each filter passes the same transactions in txs, in a live stream and in a replay', async () => {
  const { rig, events, url, ask } = await riggedApi();
  const socket = await Socket.open(url);
  const after = events.cursorNow();
  const streams = FILTERS.map(([filter]) => socket.start(EVENTS, { filter }));
  await socket.sync();
  rig.hold('local', [TXS.a, TXS.b, TXS.c, TXS.d]);
  rig.hold('local', TXS.e, 'queued');
  rig.lookUp();
  rig.hold('peer', TXS.c);
  rig.hold('peer', TXS.e, 'queued');
  rig.hold('third', TXS.c);

  const sorted = (txs) => txs.map(nameOf).sort().join('');
  for (const [index, [filter, names]] of FILTERS.entries()) {
    const label = JSON.stringify(filter);
    expect(sorted((await ask(PAGE, { filter })).items), label).toBe(names);
    const replay = await socket.subscribe(EVENTS, { filter, after });
    await expect.poll(() => replay.events, { message: label }).toHaveLength(names.length);
    await socket.sync();
    expect(sorted(streams[index].events.map(({ tx }) => tx)), label).toBe(names);
    expect(replay.events, label).toEqual(streams[index].events);
  }
  expect(sorted((await ask(PAGE, { pool: 'QUEUED' })).items)).toBe('e');
  expect(sorted((await ask(PAGE, { pool: 'PENDING', filter: { nonce: '1' } })).items)).toBe('b');
  expect(await ask(`{ tx(hash: "${TXS.e.hash}") { maxFeePerBlobGas blobVersionedHashes } }`)).toEqual({
    maxFeePerBlobGas: '7',
    blobVersionedHashes: [BLOB],
  });

  rig.mine(TXS.a);
  expect((await ask(PAGE, { filter: { hash: [TXS.a.hash] } })).items).toEqual([]);
});

test.each([
  [{ filter: { from: ['alice'] } }, 'invalid address'],
  [{ filter: { hash: [shop] } }, 'invalid txHash'],
  [{ filter: { selector: ['0xa9'] } }, 'invalid selector'],
  [{ filter: { nonce: '-1' } }, 'bad argument: nonce'],
  [{ filter: { maxValue: '1e18' } }, 'bad argument: maxValue'],
  [{ filter: { type: [256] } }, 'bad argument: type'],
  [{ filter: { minSources: 0 } }, 'bad argument: minSources'],
  [{ first: 0 }, 'bad argument: first'],
  [{ after: 'p1.e30' }, 'invalid cursor'],
])('txs refuses %j', async (variables, words) => {
  const { url } = await riggedApi();
  expect(await errorOf(url, PAGE, variables)).toMatch(`BAD_INPUT: ${words}`);
});

test('kinds choose events, and each drop has its reason', async () => {
  const { rig, url } = await riggedApi({ pool: { pendingSize: 3 } });
  const socket = await Socket.open(url);
  const chosen = await socket.subscribe(EVENTS, { kinds: ['DROPPED', 'EVICTED'] });
  rig.hold('local', [TXS.a, TXS.d]);
  rig.hold('peer', TXS.c);
  rig.lookUp();
  rig.lose('peer');
  rig.wait(60_000);
  rig.hold('local', manyTxs(2));
  rig.nonces[alice] = 1;
  rig.mine([], { touched: [alice] });
  rig.lookUp();
  rig.wait(60_000);
  await expect.poll(() => storyOf(chosen)).toEqual(['DROPPED c', 'EVICTED d', 'DROPPED a']);
  expect(chosen.events.map(({ tx }) => tx.dropReason)).toEqual(['SOURCE_LOST', null, 'NONCE_USED']);
});

test('sightings and sources say who saw what first', async () => {
  const peers = [{ id: 'peer', name: 'lima', healthy: false, head: 7, connected: true }];
  const { rig, ask } = await riggedApi({ status: { peerId: 'me', peers } });
  const [early, late] = [rig.now, rig.now + 250].map((time) => new Date(time).toISOString());
  rig.hold('peer', [TXS.a, TXS.c]);
  rig.lookUp();
  rig.now += 250;
  rig.hold('local', [TXS.a, TXS.c, TXS.d]);
  rig.withdraw('peer', TXS.a);

  expect(await ask(`{ tx(hash: "${TXS.a.hash}") { recorded firstSeenAt sightings { source at held } } }`)).toEqual({
    recorded: true,
    firstSeenAt: early,
    sightings: [
      { source: 'peer', at: early, held: false },
      { source: 'me', at: late, held: true },
    ],
  });
  expect(await ask('{ sources { id name local healthy head holding exclusive seenFirst } }')).toEqual([
    { id: 'me', name: 'here', local: true, healthy: true, head: '2', holding: 3, exclusive: 2, seenFirst: 1 },
    { id: 'peer', name: 'lima', local: false, healthy: false, head: '7', holding: 1, exclusive: 0, seenFirst: 2 },
  ]);
});

test('waitForTx asks the Ethereum node about a transaction mined long ago', async () => {
  const [mined] = blockAfter(null, [TXS.a]).txs;
  const { ask } = await riggedApi({ chain: { findMined: async (hash) => (hash === TXS.a.hash ? mined : null) } });
  expect(
    await ask(`{ waitForTx(hash: "${TXS.a.hash}", confirmations: 2) { pool inclusion { confirmations } } }`),
  ).toEqual({
    pool: 'confirmed',
    inclusion: { confirmations: 2 },
  });
});

test.each(['NEWEST', 'OLDEST', 'HIGHEST_TIP'])(
  'pages by %s skip and repeat nothing while the pool changes',
  async (orderBy) => {
    const { rig, ask } = await riggedApi();
    const txs = manyTxs(300);
    for (const tx of txs) {
      rig.now += tx.maxFeePerGas % 3n === 0n ? 1 : 0;
      rig.hold('local', tx);
    }
    const atFirst = hashesOf((await ask(PAGE, { orderBy, first: 1000 })).items);
    const byHash = new Map(txs.map((tx) => [tx.hash, tx]));
    if (orderBy === 'HIGHEST_TIP') {
      const tips = atFirst.map((hash) => Number(byHash.get(hash).maxPriorityFeePerGas));
      expect(tips).toEqual(tips.toSorted((a, b) => b - a));
    } else expect(atFirst).toEqual(hashesOf(orderBy === 'OLDEST' ? txs : txs.toReversed()));

    const [seen, unseenGone] = [[], new Set()];
    for (let after, round = 1; after !== null; round++) {
      const page = await ask(PAGE, { orderBy, first: 25, after });
      seen.push(...hashesOf(page.items));
      after = page.next;
      // The row that the cursor names goes, as does one further on. Newcomers arrive and the base fee moves.
      const ahead = atFirst.findLast((hash) => !seen.includes(hash) && !unseenGone.has(hash));
      unseenGone.add(ahead);
      rig.now++;
      rig.mine(
        [seen.at(-1), ahead].flatMap((hash) => byHash.get(hash) ?? []),
        { nextBaseFee: BigInt(round) * GWEI },
      );
      rig.hold('local', manyTxs(3, { first: 1000 * round }));
    }
    expect(new Set(seen).size).toBe(seen.length);
    expect(seen.filter((hash) => byHash.has(hash))).toEqual(atFirst.filter((hash) => !unseenGone.has(hash)));
  },
);

test('a walk goes on at another node, but not in another order', async () => {
  const nodes = [await riggedApi(), await riggedApi()];
  const txs = manyTxs(20);
  nodes[1].rig.now += 5000;
  for (const { rig } of nodes) rig.hold('local', txs);
  const seen = [];
  for (let after, turn = 0; after !== null; turn++) {
    const page = await nodes[turn % 2].ask(PAGE, { orderBy: 'OLDEST', first: 3, after });
    seen.push(...hashesOf(page.items));
    after = page.next;
    if (after) expect(await errorOf(nodes[0].url, PAGE, { after })).toMatch(/^BAD_INPUT: .*another order/);
  }
  expect(seen).toEqual(hashesOf(txs));
});

test("a stream resumes exactly after an event's, a page's or a pong's cursor", async () => {
  const { rig, url, ask } = await riggedApi();
  const socket = await Socket.open(url);
  const first = await socket.subscribe(EVENTS, { filter: { from: [alice] } });
  rig.hold('local', TXS.a);
  rig.hold('local', TXS.c);
  const { eventCursor } = await ask(PAGE);
  rig.hold('local', TXS.d);
  await expect.poll(() => first.events).toHaveLength(1);
  const { cursors } = await socket.sync();
  await socket.stop(first);
  rig.mine(TXS.a);

  const resumed = [first.events[0].cursor, eventCursor, cursors[first.id]].map((after) =>
    socket.start(EVENTS, { after }),
  );
  await socket.sync();
  rig.hold('local', TXS.b);
  const story = ['PENDING c', 'PENDING d', 'CONFIRMED a', 'PENDING b'];
  await expect.poll(() => resumed.map(storyOf)).toEqual([story, story.slice(1), story.slice(2)]);
  expect(storyOf(first)).toEqual(['PENDING a']);
});

test("another node's cursor misses nothing and its repeats have the same ids, until it expires", async () => {
  const bounds = { events: 50, bytes: Infinity };
  const [here, there] = [await riggedApi({ bounds }), await riggedApi({ bounds })];
  const [socketHere, socketThere] = [await Socket.open(here.url), await Socket.open(there.url)];
  // A node takes a cursor only if it has every block that was not final for the cursor's node.
  for (const { rig } of [here, there]) rig.pool.finalize(rig.head.number, rig.now);
  const before = await socketHere.subscribe(EVENTS);
  there.rig.hold('local', TXS.d);
  for (const { rig } of [here, there]) rig.now += 60_000;
  // The second node hears of `c` earlier, and of `a` later.
  there.rig.hold('local', TXS.c);
  for (const { rig } of [here, there]) rig.now += 2000;
  here.rig.hold('local', TXS.a);
  there.rig.now += 500;
  there.rig.hold('local', TXS.a);
  there.rig.mine(TXS.a);
  await expect.poll(() => before.events).toHaveLength(1);

  const [{ id, cursor: after }] = before.events;
  const resumed = await socketThere.subscribe(EVENTS, { after });
  await expect.poll(() => storyOf(resumed)).toEqual(['PENDING c', 'PENDING a', 'CONFIRMED a']);
  expect(resumed.events[1].id).toBe(id);

  for (const { rig } of [here, there]) rig.hold('local', manyTxs(51));
  for (const socket of [socketHere, socketThere])
    expect(await socket.errorOf(EVENTS, { after })).toMatch(/^CURSOR_EXPIRED/);
});
