import { getAddress, Interface } from 'ethers';
import { expect, test } from 'vitest';
import { fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { address } from '../support/txs.js';
import { errorOf, Socket } from './clients.js';
import { useLiveNode } from './live-node.js';

const live = useLiveNode({ Confirmations: 3, NodeName: 'oslo' });
const ISO_TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
const bid = (gwei) => ({ maxFeePerGas: BigInt(gwei) * GWEI, maxPriorityFeePerGas: BigInt(gwei / 10) * GWEI });
const fieldsOf = ({ hash }, fields) => live.ask(`{ tx(hash: "${hash}") { ${fields} } }`);

/** A new wallet, and all the events of its transactions. */
async function followedWallet() {
  const wallet = await fundedWallet(live.anvil);
  const socket = await Socket.open(live.url);
  const { events } = await socket.subscribe(`subscription {
    txEvents(filter: { from: ["${wallet.address}"] }) {
      id kind at replacement { kind hash }
      tx { hash pool blocker dropReason replacedBy inclusion { blockHash confirmations final } }
    }
  }`);
  const eventsOf = ({ hash }) => events.filter(({ tx }) => tx.hash === hash);
  const hears = (tx, kinds) =>
    expect
      .poll(() =>
        eventsOf(tx)
          .map(({ kind }) => kind)
          .join(' '),
      )
      .toBe(kinds);
  return { wallet, events, eventsOf, hears };
}

test('a speed-up, a cancel and another replacement are told apart, and the losers are dropped', async () => {
  const { wallet, events, eventsOf, hears } = await followedWallet();
  const rivals = { SPEEDUP: {}, CANCEL: { to: wallet.address, value: 0n }, OTHER: { value: 2n } };
  const pairs = [];
  for (const [nonce, [kind, fields]] of Object.entries(rivals).entries()) {
    const loser = await live.reaches('pending', wallet.send({ nonce }));
    const winner = await live.reaches('pending', wallet.send({ nonce, ...fields, ...bid(20) }));
    await hears(loser, 'PENDING REPLACED');
    expect(eventsOf(loser)).toMatchObject([
      { at: ISO_TIME, replacement: null, tx: { pool: 'pending', blocker: null, replacedBy: null } },
      { replacement: { kind, hash: winner.hash }, tx: { pool: 'pending', blocker: 'OUTBID_BY_RIVAL' } },
    ]);
    expect(await fieldsOf(winner, 'replaces replacedBy')).toEqual({ replaces: loser.hash, replacedBy: null });
    pairs.push({ loser, winner });
  }

  await live.mine();
  for (const { loser, winner } of pairs) {
    await hears(winner, 'PENDING CONFIRMED');
    await hears(loser, 'PENDING REPLACED DROPPED');
    expect(eventsOf(loser).at(-1).tx).toMatchObject({
      pool: 'dropped',
      dropReason: 'REPLACED',
      replacedBy: winner.hash,
    });
  }
  expect(new Set(events.map(({ id }) => id)).size).toBe(events.length);
});

test('an account shows its gaps and what blocks each transaction, and a discarded one says so', async () => {
  const { wallet, eventsOf, hears } = await followedWallet();
  await wallet.send();
  await live.mine();
  const account = (owner) =>
    live.ask(
      `{ account(address: "${owner}") { address nextNonce missingNonces { first last } txs { nonce blocker } } }`,
    );
  const cheap = await live.reaches('pending', wallet.send({ nonce: 1, maxFeePerGas: 2n * GWEI }));
  await live.reaches('pending', wallet.send({ nonce: 2 }));
  await live.reaches('queued', wallet.send({ nonce: 4 }));
  await live.reaches('queued', wallet.send({ nonce: 9 }));
  await live.anvil.rpc('anvil_setNextBlockBaseFeePerGas', `0x${(5n * GWEI).toString(16)}`);
  await live.mine();

  expect(await account(wallet.address)).toEqual({
    address: getAddress(wallet.address),
    nextNonce: '1',
    missingNonces: [
      { first: '3', last: '3' },
      { first: '5', last: '8' },
    ],
    txs: [
      { nonce: '1', blocker: 'FEE_BELOW_BASE' },
      { nonce: '2', blocker: 'BEHIND_UNDERPRICED' },
      { nonce: '4', blocker: 'NONCE_GAP' },
      { nonce: '9', blocker: 'NONCE_GAP' },
    ],
  });
  const { block } = await live.ask('{ summary { block { nextBaseFee } } }');
  expect(await fieldsOf(cheap, 'effectiveTip')).toEqual({
    effectiveTip: String(2n * GWEI - BigInt(block.nextBaseFee)),
  });

  const waiting = live.ask(`{ waitForTx(hash: "${cheap.hash}") { pool dropReason } }`);
  await live.anvil.rpc('anvil_dropAllTransactions');
  expect(await waiting).toEqual({ pool: 'dropped', dropReason: 'DISCARDED' });
  await hears(cheap, 'PENDING DROPPED');
  expect(eventsOf(cheap).at(-1).tx.dropReason).toBe('DISCARDED');

  await live.anvil.rpc('anvil_setNonce', address('stranger'), '0x2a');
  await live.mine();
  expect(await account(address('stranger'))).toMatchObject({ nextNonce: '42', missingNonces: [], txs: [] });
});

test('inclusion tells success, depth and finality, and waitForTx waits for that depth', async () => {
  const { wallet, eventsOf, hears } = await followedWallet();
  await live.anvil.rpc('anvil_setCode', address('reverter'), '0x5f5ffd');
  const [good, bad] = [wallet.sign(), wallet.sign({ to: address('reverter'), gasLimit: 50_000 })];
  const waitFor = (depth) =>
    live.ask(`{ waitForTx(hash: "${good.hash}", confirmations: ${depth}) { pool inclusion { confirmations final } } }`);
  const [shallow, deep] = [waitFor(1), waitFor(2)];
  expect(await fieldsOf(good, 'pool')).toBeNull();
  expect(await errorOf(live.url, `{ waitForTx(hash: "${good.hash}", timeout: "20ms") { pool } }`)).toMatch(
    /^TIMEOUT: .*20ms/,
  );

  for (const { raw } of [good, bad]) await live.anvil.rpc('eth_sendRawTransaction', raw);
  await live.reaches('pending', bad);
  await live.mine();
  expect(await shallow).toEqual({ pool: 'confirmed', inclusion: { confirmations: 1, final: false } });
  const block = await live.anvil.rpc('eth_getBlockByNumber', 'latest', false);
  const where = { blockNumber: String(Number(block.number)), blockHash: block.hash };
  const inclusion = 'inclusion { blockNumber blockHash index success }';
  expect(await fieldsOf(good, inclusion)).toEqual({ inclusion: { ...where, index: 0, success: true } });
  expect(await fieldsOf(bad, inclusion)).toEqual({ inclusion: { ...where, index: 1, success: false } });

  await live.mine();
  expect(await deep).toEqual({ pool: 'confirmed', inclusion: { confirmations: 2, final: false } });
  await live.mine();
  await hears(good, 'PENDING CONFIRMED FINALIZED');
  expect(eventsOf(good).at(-1).tx.inclusion).toEqual({ blockHash: block.hash, confirmations: 3, final: true });
});

test('a reorg un-confirms, and the second confirmation has another id', async () => {
  const { wallet, eventsOf, hears } = await followedWallet();
  const tx = await live.reaches('pending', wallet.send());
  await live.mine();
  await live.anvil.rpc('anvil_reorg', 1, [[tx.raw, 0]]);
  await live.mine();
  await hears(tx, 'PENDING CONFIRMED REORGED PENDING CONFIRMED');
  const [, lost, reorged, , kept] = eventsOf(tx);
  expect(reorged.tx.inclusion).toEqual({ ...lost.tx.inclusion, confirmations: 0 });
  expect(kept.tx.inclusion.blockHash).not.toBe(lost.tx.inclusion.blockHash);
  expect(new Set(eventsOf(tx).map(({ id }) => id)).size).toBe(5);
});

test('a call is decoded by a signature or a JSON ABI, and input that does not match is null', async () => {
  const wallet = await fundedWallet(live.anvil);
  const signature = 'function order(address to, (uint256 amount, bool rush)[] items, string note)';
  const abi = new Interface([signature, 'function order(uint8)', 'event Ordered(address to)']);
  const data = abi.encodeFunctionData(signature, [address('cafe'), [[2n ** 200n, true]], 'två']);
  const send = (input) => live.reaches('pending', wallet.send({ data: input, gasLimit: 90_000 }));
  const callOf = async ({ hash }, entries) => {
    const document = `query ($abi: [String!]!) { tx(hash: "${hash}") { call(abi: $abi) { name signature args { name type value } } } }`;
    return (await live.ask(document, { abi: entries })).call;
  };
  const tx = await send(data);
  const call = {
    name: 'order',
    signature: 'order(address,(uint256,bool)[],string)',
    args: [
      { name: 'to', type: 'address', value: getAddress(address('cafe')) },
      { name: 'items', type: '(uint256,bool)[]', value: `[["${2n ** 200n}",true]]` },
      { name: 'note', type: 'string', value: 'två' },
    ],
  };
  expect(await callOf(tx, ['function order(uint8)', signature])).toEqual(call);
  expect(await callOf(tx, [abi.formatJson()])).toEqual(call);
  expect(await callOf(tx, ['function order(uint8)'])).toBeNull();
  expect(await callOf(await send(data.slice(0, -128)), [signature])).toBeNull();
  expect(await callOf(await send('0x'), [signature])).toBeNull();
  await expect(callOf(tx, ['order(('])).rejects.toThrow(/^invalid abi/);

  const fields = 'type chainId raw selector maxFeePerGas maxPriorityFeePerGas maxFeePerBlobGas blobVersionedHashes';
  expect(
    await fieldsOf(tx, `${fields} firstSeenAt sightings { source at held } inclusion { index } dropReason`),
  ).toEqual({
    type: 2,
    chainId: '31337',
    raw: tx.raw,
    selector: data.slice(0, 10),
    maxFeePerGas: '10000000000',
    maxPriorityFeePerGas: '1000000000',
    maxFeePerBlobGas: null,
    blobVersionedHashes: null,
    firstSeenAt: ISO_TIME,
    sightings: [{ source: 'local', at: ISO_TIME, held: true }],
    inclusion: null,
    dropReason: null,
  });
  await live.mine();
});

test('summary, sources and feeEstimate describe the node', async () => {
  const wallet = await fundedWallet(live.anvil);
  await live.reaches('pending', wallet.send());
  await live.mine();
  await live.reaches('pending', wallet.send(bid(30)));
  await live.reaches('queued', wallet.send({ nonce: 7 }));
  const head = await live.anvil.rpc('eth_getBlockByNumber', 'latest', false);
  const decimal = (hex) => String(BigInt(hex));

  const summary = await live.ask(`{ summary {
    pending queued healthy problems chainId tips { min max count }
    block { number hash time baseFee nextBaseFee gasUsed gasLimit txCount }
  } }`);
  expect(summary).toMatchObject({ pending: 1, queued: 1, healthy: true, problems: [], chainId: '31337' });
  expect(summary.block).toMatchObject({
    number: decimal(head.number),
    hash: head.hash,
    time: new Date(Number(head.timestamp) * 1000).toISOString(),
    baseFee: decimal(head.baseFeePerGas),
    gasUsed: decimal(head.gasUsed),
    gasLimit: decimal(head.gasLimit),
    txCount: head.transactions.length,
  });
  const filled = summary.tips.filter(({ count }) => count > 0);
  expect(filled.map(({ min, max, count }) => [BigInt(min) <= 3n * GWEI, 3n * GWEI < BigInt(max), count])).toEqual([
    [true, true, 1],
  ]);
  await expect
    .poll(async () => (await live.ask('{ summary { history { at pending queued } } }')).history.at(-1))
    .toEqual({ at: ISO_TIME, pending: 1, queued: 1 });

  expect(await live.ask('{ sources { id name local healthy head holding exclusive } }')).toEqual([
    { id: 'local', name: 'oslo', local: true, healthy: true, head: decimal(head.number), holding: 2, exclusive: 2 },
  ]);

  const { nextBaseFee, levels } = await live.ask(
    '{ feeEstimate { nextBaseFee blocksScored levels { confidence maxPriorityFeePerGas maxFeePerGas hitRate } } }',
  );
  expect(levels.map(({ confidence }) => confidence)).toEqual([70, 80, 90, 95, 99]);
  for (const { maxFeePerGas, maxPriorityFeePerGas } of levels) {
    expect(BigInt(maxFeePerGas)).toBeGreaterThanOrEqual(BigInt(nextBaseFee) + BigInt(maxPriorityFeePerGas));
  }
  await live.mine();
  const next = await live.anvil.rpc('eth_getBlockByNumber', 'latest', false);
  expect([nextBaseFee, summary.block.nextBaseFee]).toEqual(Array(2).fill(decimal(next.baseFeePerGas)));
});
