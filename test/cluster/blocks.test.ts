import { toQuantity } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';
import { query, subscribe } from '../support/graphql-client.js';
import { atHead, expectState, hashesOf, sendOne, startLoneNode, startNodes, tipping } from '../support/nodes.js';

const AUDIT = 'number hash txCount seen projected matched leftWaiting matchRate lowestTip medianTip';
const PARTS = ['EXPECTED', 'UNEXPECTED', 'UNSEEN', 'LEFT_WAITING'];

async function makeRoomFor(anvil, transfers) {
  await anvil.rpc('evm_setBlockGasLimit', toQuantity(transfers * 21_000));
  await anvil.mine();
}

async function expectProjected(node, ...blocks) {
  const projected = async () => (await query(node.url, '{ nextBlocks { txs { hash } } }')).nextBlocks;
  await expect.poll(async () => (await projected()).map(({ txs }) => hashesOf(txs))).toEqual(blocks.map(hashesOf));
}

async function partsOf(node, number) {
  const lists = PARTS.map((part) => `${part}: txs(part: ${part}) { items { hash } }`);
  const { block } = await query(node.url, `{ block(number: "${number}") { ${lists} } }`);
  return PARTS.map((part) => hashesOf(block[part].items));
}

test('projects from the whole cluster’s view, and audits the block that comes', async () => {
  const secret = new Set();
  const ofPeer = new Set();
  const { anvil, members } = await startNodes([
    { sees: ({ from }) => !secret.has(from) && !ofPeer.has(from) },
    { sees: ({ from }) => !secret.has(from) },
  ]);
  const [{ node }] = members;
  await makeRoomFor(anvil, 3);
  const [alice, bob, carol, insider] = await Promise.all([1, 2, 3, 4].map(() => fundedWallet(anvil)));
  ofPeer.add(bob.address);
  secret.add(insider.address);
  const [first, second] = [await alice.send(tipping(5)), await alice.send(tipping(50))];
  const [best, last] = [await bob.send(tipping(60)), await carol.send(tipping(1))];
  await expectProjected(node, [best, first, second], [last]);

  const { nextBlocks, tx } = await query(
    node.url,
    `{ nextBlocks(count: 1) { number txCount gas full lowestTip medianTip txs(skip: 1, first: 1) { hash expectedBlock } }
       tx(hash: "${last.hash}") { expectedBlock } }`,
  );
  expect(nextBlocks).toEqual([
    {
      ...{ number: '2', txCount: 3, gas: '63000', full: true },
      ...{ lowestTip: String(5n * GWEI), medianTip: String(50n * GWEI), txs: [{ hash: first.hash, expectedBlock: 1 }] },
    },
  ]);
  expect(tx.expectedBlock).toBe(2);

  const unseen = await insider.send(tipping(20));
  await anvil.mine();
  await atHead(anvil, node);
  const { blocks } = await query(node.url, `{ blocks(first: 1) { ${AUDIT} } }`);
  expect(blocks).toMatchObject([{ number: '2', txCount: 3, seen: 2, projected: 3, matched: 2, leftWaiting: 1 }]);
  expect(blocks[0].matchRate).toBeCloseTo(2 / 3);
  expect(await partsOf(node, 2)).toEqual([[best, first], [], [unseen], [second]].map(hashesOf));
  // It is asked for at once, so the answer must wait for the renewal.
  expect((await query(node.url, '{ nextBlocks { number } }')).nextBlocks[0].number).toBe('3');
});

test('an audit and its pages outlive a kill, and blocks that were missed have no match rate', async () => {
  const { anvil, node } = await startLoneNode({ Confirmations: 2 });
  const txs = [];
  for (const gwei of [5, 4, 3, 2, 1]) txs.push(await sendOne(anvil, tipping(gwei)));
  await expectProjected(node, txs);
  await anvil.mine();
  await atHead(anvil, node);
  const before = (await query(node.url, `{ block(number: "1") { ${AUDIT} } }`)).block;
  expect(before).toMatchObject({ txCount: 5, matchRate: 1, medianTip: String(3n * GWEI) });
  // History takes calls in order, so this answer shows that the audit is written.
  await query(node.url, `{ eventsOf(hash: "${txs[0].hash}") { kind } }`);

  await node.process.kill();
  await sendOne(anvil);
  await anvil.mine(3);
  await node.restart();
  await atHead(anvil, node);
  const { blocks } = await query(node.url, `{ blocks(before: "4") { ${AUDIT} } }`);
  expect(blocks.map(({ number }) => number)).toEqual(['3', '2', '1', '0']);
  expect(blocks[1]).toMatchObject({ txCount: 1, seen: 0, projected: null, matchRate: null });
  expect(blocks[2]).toEqual(before);

  const PAGE =
    'query ($after: String) { block(number: "1") { txs(first: 2, after: $after) { items { hash pool } next } } }';
  const pages = [];
  for (let after = null; pages.length === 0 || after !== null; after = pages.at(-1).next) {
    pages.push((await query(node.url, PAGE, { after })).block.txs);
  }
  expect(pages.map(({ items }) => items.length)).toEqual([2, 2, 1]);
  expect(pages.flatMap(({ items }) => items)).toEqual(txs.map(({ hash }) => ({ hash, pool: 'confirmed' })));
  await expect(query(node.url, PAGE.replace('"1"', '"2"'), { after: pages[0].next })).rejects.toThrow('of this block');
});

test('a block that was mined just before the node began is not held against its empty view', async () => {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  await sendOne(anvil);
  // Its timestamp is as recent as that of a block which the node had waited for.
  await anvil.rpc('evm_mine', Math.floor(Date.now() / 1000) + 600);
  await sendOne(anvil);
  await anvil.mine();
  const node = await NodeProcess.start({ RPCUrl: anvil.url, Confirmations: 3, NetworkingEnabled: false });
  onTestFinished(() => node.stop());
  const { blocks } = await query(node.url, '{ blocks(first: 1) { txCount projected } }');
  expect(blocks).toEqual([{ txCount: 1, projected: null }]);
});

test('a block that was mined during a short outage is neither audited nor scored', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  await anvil.mine();
  await atHead(anvil, node);
  proxy.cut();
  await node.until('unhealthy', ({ healthy }) => !healthy);
  await sendOne(anvil);
  await anvil.mine();
  proxy.restore();
  await node.healthy();
  await atHead(anvil, node);
  expect(await query(node.url, '{ blocks(first: 1) { txCount projected } feeEstimate { blocksScored } }')).toEqual({
    blocks: [{ txCount: 1, projected: null }],
    feeEstimate: { blocksScored: 0 },
  });
});

test.each([true, false])(
  'a reorg replaces the audits of its blocks, with HistoryEnabled=%s',
  async (HistoryEnabled) => {
    const { anvil, node } = await startLoneNode({ HistoryEnabled });
    await anvil.mine(3);
    await atHead(anvil, node);
    await anvil.rpc('anvil_reorg', 2, []);
    await anvil.mine();
    await atHead(anvil, node);
    const real = await Promise.all([4, 3, 2, 1, 0].map((n) => anvil.rpc('eth_getBlockByNumber', toQuantity(n), false)));
    expect(hashesOf((await query(node.url, '{ blocks { hash } }')).blocks)).toEqual(hashesOf(real));
  },
);

test('a subscriber is told the expected block of a transaction as it arrives', async () => {
  const { anvil, node } = await startLoneNode();
  await makeRoomFor(anvil, 1);
  const leader = await sendOne(anvil, tipping(9));
  await expectProjected(node, [leader]);
  const { events } = await subscribe(node.url, 'subscription { txEvents { kind tx { expectedBlock } } }');
  await expectState(node, await sendOne(anvil, tipping(20)), { pool: 'pending' });
  await expect.poll(() => events).toEqual([{ kind: 'PENDING', tx: { expectedBlock: 1 } }]);
});

test('names what is wrong with an argument', async () => {
  const { node } = await startLoneNode();
  const mistakes = {
    '{ nextBlocks(count: 0) { number } }': 'count is 0',
    '{ nextBlocks(count: 9) { number } }': 'the limit is 8',
    '{ nextBlocks { txs(skip: -1) { hash } } }': 'skip is -1',
    '{ blocks(first: 101) { number } }': 'the limit is 100',
    '{ blocks(before: "0x10") { number } }': 'not a block number',
    '{ block(number: "-1") { number } }': 'not a block number',
    '{ blocks { txs(after: "x") { next } } }': 'not the `next`',
  };
  for (const [document, message] of Object.entries(mistakes)) {
    await expect(query(node.url, document)).rejects.toThrow(message);
  }
  expect(await query(node.url, '{ block(number: "7") { number } }')).toEqual({ block: null });
});
