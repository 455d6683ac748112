import { getAddress, Transaction, toQuantity } from 'ethers';
import { describe, expect, test } from 'vitest';
import { fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { address } from '../support/txs.js';
import { errorOf, LEGACY, MODERN, post, Socket } from './clients.js';
import { useLiveNode } from './live-node.js';

const live = useLiveNode();
/** This one keeps what anvil lets go. */
const patient = useLiveNode({ DropGracePeriod: 600_000 });
const [shop, cafe] = [address('shop'), address('cafe')];
const shout = (hex) => `0x${hex.slice(2).toUpperCase()}`;
const GO_DURATION = /^(\d+ms|(\d+h)?(\d+m)?\d+(\.\d+)?s)$/;

/** Sends transactions under names, one at a time, so that answers can be compared by name. */
function namer({ reaches }) {
  const names = new Map();
  return {
    nameOf: ({ hash }) => names.get(hash) ?? hash,
    async send(name, pool, wallet, nonce, to, gwei) {
      const fees = { maxFeePerGas: BigInt(gwei * 1e9), maxPriorityFeePerGas: BigInt(gwei * 1e8) };
      const tx = await reaches(pool, wallet.send({ nonce, to, ...fees }));
      names.set(tx.hash, name);
      return tx;
    },
  };
}

async function emptyThePool() {
  await live.anvil.rpc('anvil_dropAllTransactions');
  await expect.poll(() => live.node.stat()).toMatchObject({ pendingPoolSize: 0, queuedPoolSize: 0 });
}

test('the 18 queries return the right transactions, in order', async () => {
  const [alice, bob] = [await fundedWallet(patient.anvil), await fundedWallet(patient.anvil)];
  const { nameOf, send } = namer(patient);
  // The pools mirror one another, so that an answer from the wrong one shows.
  const pools = { pending: { Pool: 'Pending', nonce: 0 }, queued: { Pool: 'Queued', nonce: 10 } };
  const outbid = {};
  for (const [pool, { nonce }] of Object.entries(pools)) {
    await send(`${pool} a`, pool, alice, nonce, shop, 30);
    await send(`${pool} b`, pool, alice, nonce + 1, cafe, 2.5);
    outbid[pool] = await send(`${pool} c`, pool, bob, nonce, shop, 10);
  }
  const lastOld = Date.now();
  await expect.poll(() => Date.now() - lastOld).toBeGreaterThan(1000);
  const between = lastOld + 1;
  // Of two queued rivals, anvil would list one at random.
  await patient.anvil.rpc('anvil_removePoolTransactions', bob.address);
  for (const [pool, { nonce }] of Object.entries(pools)) await send(`${pool} d`, pool, bob, nonce, cafe, 20);

  for (const [pool, { Pool }] of Object.entries(pools)) {
    const list = async (field) =>
      (await patient.ask(`{ ${field} { hash } }`)).map((tx) => nameOf(tx).replace(`${pool} `, ''));
    const inOrder = async (field) => (await list(field)).join('');
    const sorted = async (field) => (await list(field)).sort().join('');

    // A request that is slow to arrive moves the line past `d`, so these two may need another try.
    await expect.poll(() => sorted(`${pool}ForMoreThan(x: "${Date.now() - between}ms")`)).toBe('abc');
    await expect.poll(() => sorted(`${pool}ForLessThan(x: "${Date.now() - between}ms")`)).toBe('d');
    expect(await sorted(`${pool}ForMoreThan(x: "1.5h")`)).toBe('');
    expect(await sorted(`${pool}ForLessThan(x: "10m10s100ms")`)).toBe('abcd');
    expect(await inOrder(`${pool}WithMoreThan(x: 10)`)).toBe('adc');
    expect(await inOrder(`${pool}WithMoreThan(x: 30.000000001)`)).toBe('');
    expect(await inOrder(`${pool}WithLessThan(x: 10)`)).toBe('bc');
    expect(await inOrder(`${pool}WithLessThan(x: 2.5)`)).toBe('b');
    expect(await inOrder(`${pool}From(addr: "${shout(alice.address)}")`)).toBe('ab');
    expect(await inOrder(`${pool}From(addr: "${shop}")`)).toBe('');
    expect(await sorted(`${pool}To(addr: "${getAddress(shop)}")`)).toBe('ac');
    expect(await inOrder(`topX${Pool}WithHighGasPrice(x: 2)`)).toBe('ad');
    expect(await inOrder(`topX${Pool}WithLowGasPrice(x: 3)`)).toBe('bcd');
    expect(await inOrder(`topX${Pool}WithLowGasPrice(x: 1000000)`)).toBe('bcda');
    expect(await inOrder(`${pool}Duplicates(hash: "${shout(outbid[pool].hash)}")`)).toBe('d');
    expect(await inOrder(`${pool}Duplicates(hash: "${outbid[pool === 'pending' ? 'queued' : 'pending'].hash}")`)).toBe(
      '',
    );
    expect(await inOrder(`${pool}Duplicates(hash: "0x${'0'.repeat(64)}")`)).toBe('');
  }
});

test("a transaction's fields are in harmony's formats", async () => {
  const wallet = await fundedWallet(live.anvil);
  const fields = 'from to hash input gas nonce value v r s gasPrice gasPriceGwei pendingFor queuedFor pool';
  const signatureOf = ({ raw }) => {
    const { r, s, yParity, networkV } = Transaction.from(raw).signature;
    return { v: toQuantity(networkV ?? yParity), r: toQuantity(r), s: toQuantity(s) };
  };
  const payment = await live.reaches('pending', wallet.send({ to: shop, value: 10n ** 21n, maxFeePerGas: 74n * GWEI }));
  const legacy = { type: 0, to: null, nonce: 7, data: '0x60AB', gasLimit: 90_000, gasPrice: 12_345_678_901n };
  const creation = await live.reaches('queued', wallet.send(legacy));

  expect(await live.ask(`{ pendingFrom(addr: "${wallet.address}") { ${fields} } }`)).toEqual([
    {
      ...signatureOf(payment),
      from: getAddress(wallet.address),
      to: getAddress(shop),
      hash: payment.hash,
      input: '0x',
      gas: '21000',
      nonce: '0',
      value: '1000000000000000000000',
      gasPrice: '74 Gwei',
      gasPriceGwei: 74,
      pendingFor: expect.stringMatching(GO_DURATION),
      queuedFor: '0 s',
      pool: 'pending',
    },
  ]);
  expect(await live.ask(`{ queuedFrom(addr: "${wallet.address}") { ${fields} } }`)).toMatchObject([
    {
      ...signatureOf(creation),
      to: '0x',
      input: '0x60ab',
      gasPrice: '12.3456789 Gwei',
      gasPriceGwei: 12.345678901,
      pendingFor: '0 s',
      queuedFor: expect.stringMatching(GO_DURATION),
      pool: 'queued',
    },
  ]);

  await live.mine();
  const stay = () => live.ask(`{ tx(hash: "${payment.hash}") { pendingFor } }`);
  const atFirst = await stay();
  await emptyThePool();
  expect(await stay()).toEqual(atFirst);
});

/** For each family of subscriptions, the `pool` of each message about each kind of life. */
const FAMILIES = [
  ['newPendingTx', 'newPendingTxFrom', 'newPendingTxTo', { mined: 'pending', outbid: 'pending', unstuck: 'pending' }],
  [
    'newConfirmedTx',
    'newConfirmedTxFrom',
    'newConfirmedTxTo',
    { mined: 'confirmed', outbid: 'dropped', unstuck: 'confirmed' },
  ],
  ['newQueuedTx', 'newQueuedTxFrom', 'newQueuedTxTo', { unstuck: 'queued', stuck: 'queued' }],
  ['newUnstuckTx', 'newUnstuckTxFrom', 'newUnstuckTxTo', { unstuck: 'queued' }],
  [
    'pendingPool',
    'newTxFromAInPendingPool',
    'newTxToAInPendingPool',
    { mined: 'pending confirmed', outbid: 'pending dropped', unstuck: 'pending confirmed' },
  ],
  [
    'queuedPool',
    'newTxFromAInQueuedPool',
    'newTxToAInQueuedPool',
    { unstuck: 'queued queued', stuck: 'queued dropped' },
  ],
  [
    'memPool',
    'newTxFromAInMemPool',
    'newTxToAInMemPool',
    {
      mined: 'pending confirmed',
      outbid: 'pending dropped',
      unstuck: 'queued queued pending confirmed',
      stuck: 'queued dropped',
    },
  ],
];

describe.each([MODERN, LEGACY])('over %s', (protocol) => {
  test('the 22 subscriptions yield the right transactions and no others', async () => {
    const wallets = { alice: await fundedWallet(live.anvil), bob: await fundedWallet(live.anvil) };
    const recipients = { alice: cafe, bob: shop };
    const { nameOf, send } = namer(live);
    const socket = await Socket.open(live.url, protocol);
    const subscriptions = {};
    const expected = {};
    const follow = async (name, args, messages) => {
      subscriptions[name] = await socket.subscribe(`subscription { ${name}${args} { hash pool } }`);
      expected[name] = messages;
    };
    for (const [all, from, to, lives] of FAMILIES) {
      const of = (owner) =>
        Object.fromEntries(
          Object.entries({ ...lives, filler: lives.mined })
            .filter(([, pools]) => pools !== undefined)
            .map(([life, pools]) => [`${owner} ${life}`, pools]),
        );
      await follow(all, '', { ...of('alice'), ...of('bob') });
      await follow(from, `(address: "${shout(wallets.alice.address)}")`, of('alice'));
      await follow(to, `(address: "${getAddress(shop)}")`, of('bob'));
    }

    for (const [owner, wallet] of Object.entries(wallets)) {
      const to = recipients[owner];
      const { hash } = await send(`${owner} outbid`, 'pending', wallet, 0, to, 10);
      if (owner === 'alice') {
        await follow('watchTx', `(hash: "${shout(hash)}")`, {
          'alice outbid': 'dropped',
          'alice mined': 'pending confirmed',
        });
      }
      await send(`${owner} mined`, 'pending', wallet, 0, to, 20);
      await send(`${owner} stuck`, 'queued', wallet, 9, to, 10);
      const unstuck = await send(`${owner} unstuck`, 'queued', wallet, 2, to, 10);
      await send(`${owner} filler`, 'pending', wallet, 1, to, 10);
      await live.reaches('pending', unstuck);
    }
    await live.mine();
    await emptyThePool();

    const story = ({ events }) => {
      const pools = {};
      for (const tx of events) pools[nameOf(tx)] = `${pools[nameOf(tx)] ?? ''} ${tx.pool}`.trim();
      return pools;
    };
    const heard = () => Object.fromEntries(Object.entries(subscriptions).map(([name, each]) => [name, story(each)]));
    await expect.poll(() => heard().memPool).toEqual(expected.memPool);
    await socket.sync();
    expect(heard()).toEqual(expected);
    expect(Object.keys(expected)).toHaveLength(22);
  });

  test('a bad subscription gets an error, and the socket stays usable', async () => {
    const socket = await Socket.open(live.url, protocol);
    const cases = [
      ['subscription { newPendingTxFrom(address: "0x12") { hash } }', /^BAD_INPUT: invalid address/],
      ['subscription { newTxToAInMemPool(address: "") { hash } }', /^BAD_INPUT: invalid address/],
      ['subscription { watchTx(hash: "0x12") { hash } }', /^BAD_INPUT: invalid txHash/],
      [`subscription { watchTx(hash: "0x${'1'.repeat(64)}") { hash } }`, /^NOT_FOUND: tx not in mempool/],
      ['subscription { newPendingTxFrom { hash } }', /^BAD_INPUT: .*"address".* is required/],
      ['subscription { memPool { colour } }', /^BAD_INPUT: Cannot query field "colour"/],
      ['subscription { memPool { hash } queuedPool { hash } }', /^BAD_INPUT: .*only one top level field/],
      ['subscription { memPool @skip(if: true) { hash } }', /^BAD_INPUT: .*one/],
      ['subscription { __typename }', /^BAD_INPUT: .*introspection/],
      ['subscription { memPool { ...A } } fragment A on MemPoolTx { ...A }', /^BAD_INPUT: Cannot spread/],
      ['subscription { memPool {', /^BAD_INPUT: Syntax Error/],
      ['subscription A { memPool { hash } } subscription B { memPool { hash } }', /^BAD_INPUT: .*operation name/],
      ['subscription ($a: String!) { newPendingTxTo(address: $a) { hash } }', /^BAD_INPUT: Variable "\$a"/],
      ['subscription { memPool { call(abi: ["nonsense("]) { name } } }', /^BAD_INPUT: invalid abi/],
      ['subscription { txEvents(filter: { minValue: "1.5" }) { id } }', /^BAD_INPUT: bad argument: minValue/],
      ['subscription { txEvents(after: "yesterday") { id } }', /^BAD_INPUT: invalid cursor/],
      [undefined, /^BAD_INPUT: .*`query`/],
    ];
    for (const [document, error] of cases) expect(await socket.errorOf(document), document).toMatch(error);
    await socket.subscribe('subscription { memPool { hash } }');
  });
});

test.each([
  ['pendingFrom(addr: "0x12")', 'invalid address'],
  [`queuedTo(addr: "${'g'.repeat(42)}")`, 'invalid address'],
  [`pendingDuplicates(hash: "${shop}")`, 'invalid txHash'],
  ['topXPendingWithHighGasPrice(x: 0)', 'bad argument'],
  ['topXQueuedWithLowGasPrice(x: -1)', 'bad argument'],
  ['pendingWithMoreThan(x: -0.5)', 'bad gas price'],
  ['queuedWithLessThan(x: -1)', 'bad gas price'],
  ['pendingForMoreThan(x: "10")', 'bad argument'],
  ['queuedForLessThan(x: "soon")', 'bad argument'],
  [`tx(hash: "${shop}")`, 'invalid txHash'],
  [`waitForTx(hash: "0x${'1'.repeat(64)}", confirmations: 0)`, 'bad argument'],
  [`waitForTx(hash: "0x${'1'.repeat(64)}", timeout: "-1s")`, 'bad argument'],
])('%s fails with "%s"', async (field, words) => {
  expect(await errorOf(live.url, `{ ${field} { hash } }`)).toMatch(new RegExp(`^BAD_INPUT: ${words}`));
});

test.each([
  ['{"query":', /must be JSON/],
  ['[]', /`query`/],
  [{ query: 7 }, /`query`/],
  [{ query: '' }, /^Syntax Error/],
  [{ query: '{ sources {' }, /^Syntax Error/],
  [{ query: '{"kind":"Document","definitions":[]}' }, /^Syntax Error/],
  [{ query: '{ colour }' }, /^Cannot query field "colour"/],
  [{ query: '{ sources { id } }', variables: 'none' }, /`variables`/],
  [{ query: '{ sources { id } }', operationName: 'Other' }, /Unknown operation named "Other"/],
  [{ query: 'query A { sources { id } } query B { sources { id } }' }, /operation name/],
  [{ query: 'query ($x: Int!) { topXPendingWithLowGasPrice(x: $x) { hash } }' }, /"\$x"/],
  [{ query: 'query ($y: Int!) { topXPendingWithLowGasPrice(x: $y) { hash } }', variables: { y: 'one' } }, /"\$y"/],
  [{ query: 'query ($z: Int!) { topXPendingWithLowGasPrice(x: $z) { hash } }', variables: { z: '1' } }, /"\$z"/],
  [{ query: 'mutation { sources }' }, /on type "Mutation"/],
])('the request %j is refused, however often it comes', async (body, message) => {
  // A document is compiled once it has been seen a few times.
  for (let time = 0; time < 5; time++) {
    expect(await post(live.url, body), `time ${time}`).toMatchObject({
      status: 400,
      data: null,
      errors: [{ message: expect.stringMatching(message), extensions: { code: 'BAD_INPUT' } }],
    });
  }
});

test('a subscription sent by POST is told to use a WebSocket', async () => {
  for (let time = 0; time < 5; time++) {
    expect(await errorOf(live.url, 'subscription { memPool { hash } }')).toMatch(/^BAD_INPUT: .*needs a WebSocket/);
  }
});

test("/v1/stat has harmony's fields, and any origin may read it", async () => {
  const before = await live.node.stat();
  const wallet = await fundedWallet(live.anvil);
  await live.reaches('pending', wallet.send());
  await live.mine();
  await live.reaches('pending', wallet.send());
  await live.reaches('pending', wallet.send());
  await live.reaches('queued', wallet.send({ nonce: 9 }));

  const response = await fetch(`${live.url}/v1/stat`, { headers: { origin: 'http://localhost:3000' } });
  expect(response.headers.get('access-control-allow-origin')).toBe('*');
  expect(await response.json()).toEqual({
    pendingPoolSize: 2,
    queuedPoolSize: 1,
    processed: before.processed + 1,
    latestBlock: before.latestBlock + 1,
    networkID: 31337,
    uptime: expect.stringMatching(GO_DURATION),
    latestSeenAgo: expect.stringMatching(GO_DURATION),
    healthy: true,
    problems: [],
    peers: 0,
    connectedPeers: 0,
    peerId: null,
    multiaddrs: [],
  });
});
