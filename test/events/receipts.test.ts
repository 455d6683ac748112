import { expect, test } from 'vitest';
import { formatCursor, parseCursors } from '../../src/events/cursor.js';
import { Events, searchHistory } from '../../src/events/index.js';
import { Pool } from '../../src/pool/index.js';
import { restorePool } from '../../src/restore.js';
import { inMemory, QUERY } from '../history/support.js';
import { address, blockAfter, signedTx } from '../support/txs.js';

const [alice, token] = ['alice', 'token'].map(address);
const payment = signedTx('payer', { to: address('router') });
const paying = (to) => [{ standard: 'ERC20', token, from: address('router'), to, amount: 5n, tokenId: null }];
const DEPOSITS = { filter: { party: new Set([alice]) }, wants: () => true };

const newPool = () => new Pool({ pendingSize: 100, queuedSize: 100, dropGracePeriod: 0 });

/** A node with no mesh. With a store, its memory holds few events, so that readers come to the disk. */
function startNode({ known = [], store } = {}) {
  const pool = newPool();
  const node = { pool, now: 1_000_000 };
  const events = new Events({
    pool,
    isStarting: true,
    bounds: store && { events: 2, bytes: 2 ** 20 },
    clock: { now: () => node.now, pause: async () => {} },
    blocks: {
      hashAt: async (number) => pool.blockAt(number)?.hash ?? null,
      blockByHash: async (hash) => known.find((block) => block.hash === hash) ?? null,
    },
  });
  events.open(store ? { store, resumption: store.resumption, checkpoint: null } : null);
  const mine = (txs = [], outcome = {}, fields = {}) => {
    const block = blockAfter(pool.view.head, txs, fields);
    for (const mined of block.txs) mined.inclusion = { ...mined.inclusion, ...outcome };
    pool.applyBlock(block, ++node.now);
    return block;
  };
  mine();
  mine();
  return Object.assign(node, { events, mine });
}

async function read(follower) {
  const kinds = [];
  while (!follower.isLevel) {
    const entry = follower.take();
    if (entry === undefined) await new Promise(setImmediate);
    else kinds.push(entry.event.kind);
  }
  return kinds;
}

const UNREAD = { success: null, transfers: undefined };
const strangers = (count, first = 0) =>
  Array.from({ length: count }, (_, index) => {
    const digits = (first + index + 1).toString(16);
    return { ...payment, hash: `0x${digits.padStart(64, '0')}`, from: `0x${digits.padStart(40, '0')}` };
  });

test('a cursor says from which block receipts were missing, until they have been told', () => {
  const { pool, events, mine } = startNode();
  const { hash: blockHash, number } = mine([payment], UNREAD);
  const [cursor] = parseCursors(events.cursorNow());
  expect([cursor.unread, formatCursor(cursor)]).toEqual([number, events.cursorNow()]);
  const follower = events.follow(DEPOSITS, null, () => {});
  pool.memory.fillIn([{ hash: payment.hash, blockHash, success: true, transfers: paying(alice) }], 2_000_000);
  expect(parseCursors(events.cursorOf(follower.take()))[0].unread).toBe(number);
  expect(parseCursors(events.cursorNow())[0].unread).toBeUndefined();
});

test.each(['memory', 'disk'])(
  'a receipt that never comes ends the streams on transfers, live or resumed from %s',
  async (where) => {
    const node = startNode({ store: where === 'disk' ? inMemory().store : undefined });
    const { pool, events, mine } = node;
    await events.whenTold();
    const cursor = events.cursorNow();
    const live = events.follow(DEPOSITS, null, () => {});
    const { number } = mine(strangers(3), UNREAD);
    for (let count = 0; count < 130; count++) mine();
    pool.finalize(number, node.now);
    pool.expire(node.now + 3_600_000);
    mine(strangers(5, 3));
    await events.whenTold();

    const error = `never gave all the receipts of block ${number}`;
    await expect(read(live)).rejects.toThrow(error);
    await expect(read(events.follow(DEPOSITS, cursor, () => {}))).rejects.toThrow(error);
    const onlyEntries = { ...DEPOSITS, wants: ({ kind }) => kind === 'PENDING' };
    expect(await read(events.follow(onlyEntries, cursor, () => {}))).toEqual([]);
    const all = await read(events.follow({ filter: {}, wants: () => true }, cursor, () => {}));
    expect(new Set(all)).toEqual(new Set(['CONFIRMED', 'FINALIZED']));
  },
);

test('after a restart, an old final block that lacks a receipt still gets it, or is reported lost', async () => {
  const { store, reopen } = inMemory();
  const { pool, events, mine, now } = startNode({ store });
  const [paid, neverRead] = [mine([payment], UNREAD), mine(strangers(1), UNREAD)];
  const [settled] = mine(strangers(1, 1)).txs;
  for (let count = 0; count < 130; count++) mine();
  pool.finalize(pool.view.head.number, now);
  await events.whenTold();

  const restored = newPool();
  await restorePool(restored, reopen().store, () => now);
  expect(restored.view.get(settled.tx.hash)).toBeUndefined();
  const told = [];
  restored.subscribe((changes) =>
    told.push(...changes.events.map(({ kind, state }) => [kind, state.inclusion.blockHash])),
  );
  restored.memory.fillIn([{ hash: payment.hash, blockHash: paid.hash, success: true, transfers: paying(alice) }], now);
  for (let count = 0; count < 130; count++) restored.applyBlock(blockAfter(restored.view.head, []), now);
  restored.finalize(restored.view.head.number, now);
  restored.expire(now + 3_600_000);
  expect(told).toEqual([
    ['RECEIPT', paid.hash],
    ['RECEIPT', paid.hash],
    ['RECEIPT_LOST', neverRead.hash],
  ]);
});

test("a payment in another node's lost block is taken back and followed on, or else the cursor is refused", async () => {
  const a = startNode();
  const orphan = a.mine([payment], { transfers: paying(alice) });
  const cursor = a.events.cursorNow();
  const arriveAt = (block) => {
    const b = startNode({ known: [block] });
    b.mine([], {}, { fork: 'other' });
    return { b, follower: b.events.follow(DEPOSITS, cursor, () => {}) };
  };

  const { b, follower } = arriveAt(orphan);
  expect((await read(follower))[0]).toBe('REORGED');
  b.mine([payment], { success: false });
  expect(await read(follower)).toEqual(['CONFIRMED']);

  const txs = orphan.txs.map(({ tx, inclusion }) => ({ tx, inclusion: { ...inclusion, ...UNREAD } }));
  await expect(read(arriveAt({ ...orphan, txs }).follower)).rejects.toThrow("cannot read that block's receipts");
});

test('a node that loses a block unread ends the streams that came with word of it, and no others', async () => {
  const [a, b] = [startNode(), startNode()];
  const { number } = a.mine([payment, ...strangers(2)], { transfers: paying(alice) });
  b.mine([payment, ...strangers(2)], UNREAD);
  const [arrived, native] = [a.events.cursorNow(), null].map((cursor) => b.events.follow(DEPOSITS, cursor, () => {}));
  expect(await read(arrived)).toEqual([]);

  b.pool.rewind(number - 1, ++b.now);
  await expect(read(arrived)).rejects.toThrow(`never gave all the receipts of block ${number}`);
  expect(await read(native)).toEqual([]);
});

test('history finds a payment among thousands by party, by token, and by a short or a long list', async () => {
  const { store } = inMemory();
  const { events, mine } = startNode({ store });
  mine(strangers(1500));
  mine([payment], { transfers: paying(alice) });
  mine(strangers(1500, 1500), { transfers: [{ ...paying(address('bob'))[0], token: address('other') }] });
  await events.whenTold();
  const list = (few) => ({ name: 'customers', has: (one) => one === alice, addressesIfFew: () => few });
  for (const filter of [DEPOSITS.filter, { token: new Set([token]) }, { list: list([alice]) }, { list: list(null) }]) {
    const { entries, next } = await searchHistory(store, { ...QUERY, filter });
    expect([entries.map(({ event }) => event.state.inclusion.transfers), next]).toEqual([[paying(alice)], null]);
  }
});
