import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatMessage, parseMessage } from '../../src/webhooks/message.js';
import { formatProgress, parseProgress } from '../../src/webhooks/progress.js';
import { startReceiver } from '../support/receiver.js';
import { address, blockAfter, signedTx } from '../support/txs.js';
import { riggedWebhooks } from './rig.js';

const alice = address('alice');
const covers = ({ from, to }, time) => Date.parse(from) <= time && time <= Date.parse(to);

async function start(options = {}, definition = {}) {
  const [rig, receiver] = [await riggedWebhooks(options), await startReceiver()];
  await rig.put('hook', receiver, definition);
  return { rig, receiver };
}

const settled = (rig) => expect.poll(() => rig.status('hook')).toMatchObject({ sender: 'here', behindBy: null });

test('a backlog far larger than the outbox arrives whole, each transaction in order, once the receiver is back', async () => {
  const { rig, receiver } = await start({ limits: { outboxMessages: 50 } });
  receiver.answer = () => 503;
  const txs = rig.send(300);
  rig.mine(txs);
  rig.pool.finalize(rig.pool.view.head.number, Date.now());
  await expect
    .poll(() => rig.webhooks.problems)
    .toEqual(['Webhook hook: its receiver does not take deliveries (it answered 503).']);
  expect((await rig.status('hook')).behindBy).toBeGreaterThan(0);
  expect((await rig.watch.webhooks.outbox('hook')).length).toBe(50);

  receiver.answer = () => 200;
  await expect.poll(() => receiver.accepted.length).toBe(900);
  for (const tx of txs)
    expect(receiver.eventsOf(tx).map(({ kind }) => kind)).toEqual(['PENDING', 'CONFIRMED', 'FINALIZED']);
  await settled(rig);
  expect([(await rig.status('hook')).problems, await rig.watch.webhooks.outbox('hook')]).toEqual([[], []]);
});

test('a receiver that never answers delays no other', async () => {
  const { rig, receiver } = await start({ limits: { answerTime: 3_600_000 } });
  const dead = await startReceiver();
  dead.answer = () => undefined;
  await rig.put('dead', dead);
  rig.send(200);
  await expect.poll(() => receiver.accepted.length).toBe(200);
  await expect.poll(() => dead.attempts.length).toBe(64);
});

test('an event that is always refused is named in a gap, and its transaction goes on', async () => {
  const { rig, receiver } = await start();
  const [bad, good] = rig.send(2);
  receiver.answer = ({ data }) => (data.kind === 'PENDING' && data.tx.hash === bad.hash ? 422 : 200);
  await expect
    .poll(() => rig.webhooks.problems)
    .toEqual(['Webhook hook: its receiver refuses one event (it answered 422).']);
  expect((await rig.status('hook')).problems.join()).toContain(`${bad.hash}:PENDING:0`);
  rig.mine([bad, good]);
  await receiver.told(good, 'PENDING', 'CONFIRMED');
  await receiver.told(bad, 'CONFIRMED');
  await expect
    .poll(receiver.gaps)
    .toMatchObject([{ hashes: [bad.hash], reason: expect.stringContaining('kept refusing') }]);
  expect(covers(receiver.gaps()[0], Date.parse(receiver.attempts[0].timestamp))).toBe(true);
  await expect
    .poll(() => rig.webhooks.readings)
    .toMatchObject([{ gaps: 1, problems: [expect.stringContaining('may be lost')] }]);
});

test('what cannot be delivered within the retention becomes one gap', async () => {
  const { rig, receiver } = await start({ retention: 100 });
  receiver.answer = () => 500;
  const txs = [];
  for (const gaps of [1, 2, 3]) {
    txs.push(...rig.send());
    await expect.poll(() => rig.webhooks.readings[0].gaps).toBe(gaps);
  }
  receiver.answer = () => 200;
  await settled(rig);
  expect(receiver.events()).toEqual([]);
  expect(receiver.gaps().length).toBeLessThanOrEqual(2);
  expect(receiver.gaps().flatMap(({ hashes }) => hashes)).toEqual(txs.map(({ hash }) => hash));
});

test('a webhook that falls behind the log is told from when to when, and gets all that is still kept', async () => {
  const { rig, receiver } = await start({ bounds: { events: 100, bytes: 2 ** 30 }, limits: { outboxMessages: 5 } });
  receiver.answer = () => 503;
  const times = new Map();
  rig.events.subscribe((events) => events.map(({ state, at }) => times.set(state.tx.hash, at)));
  for (let round = 0; round < 6; round++) {
    rig.send(500);
    await expect.poll(() => receiver.attempts.length).toBeGreaterThan(5 * (round + 1));
  }
  const last = rig.send(50);
  receiver.answer = () => 200;
  await receiver.told(last.at(-1), 'PENDING');
  await settled(rig);
  const told = new Set(receiver.events().map(({ tx }) => tx.hash));
  const missing = [...times].filter(([hash]) => !told.has(hash));
  expect(missing.length).toBeGreaterThan(0);
  expect(missing.filter(([, at]) => !receiver.gaps().some((gap) => covers(gap, at)))).toEqual([]);
  expect(last.filter(({ hash }) => !told.has(hash))).toEqual([]);
});

test('skipped blocks are a gap that reaches back to the last block that was read', async () => {
  const { rig, receiver } = await start();
  const [before] = rig.send();
  rig.mine([before]);
  const { time } = rig.pool.view.head;
  await receiver.told(before, 'PENDING', 'CONFIRMED');
  rig.pool.applyBlock(blockAfter(null, [], { number: 10_000, time: Date.now() }), Date.now());
  const [after] = rig.send();
  await receiver.told(after, 'PENDING');
  await expect.poll(receiver.gaps).toMatchObject([{ hashes: [], reason: expect.stringContaining('block 9999') }]);
  expect(covers(receiver.gaps()[0], time)).toBe(true);
});

test('a gap reaches back to the block of a deposit whose FINALIZED may be lost', async () => {
  const { rig, receiver } = await start({ retention: 100 }, { kinds: ['FINALIZED'] });
  const [first, second] = rig.send(2);
  const [early, late] = [Date.now() - 900_000, Date.now() - 800_000];
  rig.mine([first], { time: early });
  rig.mine([second], { time: late });
  rig.mine();
  receiver.answer = ({ type }) => (type === 'gap' ? 200 : 500);
  rig.pool.finalize(rig.pool.view.head.number - 2, Date.now());
  await expect.poll(receiver.gaps).toMatchObject([{ hashes: [first.hash] }]);
  expect(covers(receiver.gaps()[0], early)).toBe(true);

  rig.pool.applyBlock(blockAfter(null, [], { number: 10_000, time: Date.now() }), Date.now());
  await expect.poll(() => receiver.gaps().at(-1).hashes).toEqual([]);
  expect(covers(receiver.gaps().at(-1), late)).toBe(true);
});

test('a payment that was mined while its address was listed is told, though the node learns of it later', async () => {
  const [rig, receiver] = [await riggedWebhooks(), await startReceiver()];
  await rig.watch.lists.add('invoices', [alice, address('bob')]);
  await rig.put('hook', receiver, { filter: { list: 'invoices' } });
  await rig.watch.lists.remove('invoices', [alice]);
  const [inTime, tooLate] = ['prompt', 'tardy'].map((payer) => signedTx(payer, { to: alice }));
  for (const [tx, age] of [
    [inTime, 60_000],
    [tooLate, 0],
  ]) {
    const block = blockAfter(rig.pool.view.head, [tx]);
    block.txs[0].inclusion.time = Date.now() - age;
    rig.pool.applyBlock(block, Date.now() + 1000);
  }
  await receiver.told(rig.send(1, { to: address('bob') })[0], 'PENDING');
  await receiver.told(inTime, 'CONFIRMED');
  await settled(rig);
  expect(receiver.eventsOf(tooLate)).toEqual([]);
});

test('a receipt that never comes is a gap for a webhook on transfers, and for no other', async () => {
  const { rig, receiver } = await start({}, { filter: { party: [alice] } });
  const other = await startReceiver();
  await rig.put('other', other, { filter: { to: [alice] } });
  const block = blockAfter(rig.pool.view.head, rig.send(3));
  for (const mined of block.txs) mined.inclusion = { ...mined.inclusion, success: null, transfers: undefined };
  rig.pool.applyBlock(block, Date.now());
  for (let count = 0; count < 130; count++) rig.mine();
  rig.pool.finalize(block.number, Date.now());
  rig.pool.expire(Date.now() + 3_600_000);
  const [next] = rig.send(1, { to: alice });
  for (const one of [receiver, other]) await one.told(next, 'PENDING');
  await expect
    .poll(receiver.gaps)
    .toMatchObject([{ reason: `The Ethereum node never gave all the receipts of block ${block.number}.` }]);
  expect(other.gaps()).toEqual([]);
});

test('a restart keeps what was taken from the log, and without history tells the rest as a gap', async () => {
  const { rig, receiver } = await start();
  receiver.answer = () => 500;
  const [tx] = rig.send();
  await expect.poll(() => receiver.attempts.length).toBeGreaterThan(0);
  await rig.stop();
  const stoppedAt = Date.now();
  receiver.answer = () => 200;
  await riggedWebhooks({ dataDir: rig.dataDir });
  await receiver.told(tx, 'PENDING');
  await expect.poll(() => receiver.gaps().map((gap) => covers(gap, stoppedAt))).toEqual([true]);
  expect(new Set(receiver.attempts.filter(({ type }) => type !== 'gap').map(({ id }) => id)).size).toBe(1);
});

test('410 stops the sending until the webhook is put again, which keeps its place and its secret', async () => {
  const { rig, receiver } = await start();
  receiver.answer = () => 410;
  const [first] = rig.send();
  await expect.poll(() => rig.webhooks.problems.join()).toContain('410');
  const [second] = rig.send();
  await expect.poll(async () => (await rig.watch.webhooks.outbox('hook')).length).toBe(2);
  expect(receiver.attempts).toHaveLength(1);
  const moved = await startReceiver();
  expect((await rig.put('hook', moved, { secret: null })).secret).toBeNull();
  for (const tx of [first, second]) await moved.told(tx, 'PENDING');
});

test('a webhook waits for its list while that is deleted, and then misses nothing', async () => {
  const [rig, receiver] = [await riggedWebhooks(), await startReceiver()];
  await expect(rig.put('hook', receiver, { filter: { list: 'customers' } })).rejects.toMatchObject({
    fault: 'notFound',
  });
  await rig.watch.lists.add('customers', [alice]);
  await rig.put('hook', receiver, { filter: { list: 'customers' } });
  await rig.watch.lists.delete('customers');
  const [tx] = rig.send(1, { to: alice });
  await expect.poll(() => rig.webhooks.problems.join()).toContain('customers');
  await rig.watch.lists.add('customers', [alice]);
  await receiver.told(tx, 'PENDING');
});

test('with a shared store, an event waits for the list changes that another node had made before it', async () => {
  let elsewhere = [];
  const wrap = (watch) => {
    const sync = () => watch.lists.add('customers', elsewhere.splice(0));
    const lists = { get: (name) => watch.lists.get(name), onDeleted: () => () => {}, sync };
    return { lists, webhooks: watch.webhooks, isShared: true, isAvailable: true };
  };
  const [rig, receiver] = [await riggedWebhooks({ wrap }), await startReceiver()];
  await rig.put('hook', receiver, { filter: { list: 'customers' } });
  await settled(rig);
  elsewhere = [alice];
  const [tx] = rig.send(1, { to: alice });
  await receiver.told(tx, 'PENDING');
});

test('a rewind sends again under the same ids, by the list as it is now, and says if the log is too short', async () => {
  const [rig, receiver] = [await riggedWebhooks(), await startReceiver()];
  const began = Date.now();
  await rig.watch.lists.add('customers', [address('bob')]);
  await rig.put('hook', receiver, { filter: { list: 'customers' } });
  const [[missed], [told]] = [rig.send(1, { to: alice }), rig.send(1, { to: address('bob') })];
  await receiver.told(told, 'PENDING');
  await rig.watch.lists.add('customers', [alice]);

  await rig.webhooks.rewind('hook', began);
  await receiver.told(missed, 'PENDING');
  await expect.poll(() => receiver.accepted.length).toBe(3);
  await settled(rig);
  expect([receiver.events().length, receiver.gaps()]).toEqual([2, []]);

  await rig.webhooks.rewind('hook', 1000);
  await expect.poll(receiver.gaps).toMatchObject([{ from: '1970-01-01T00:00:01.000Z' }]);
  expect(Date.parse(receiver.gaps()[0].to)).toBeLessThanOrEqual(began);
});

test.each([{ kinds: [] }, { filter: { party: [] } }])('a webhook with %j is refused', async (selection) => {
  const rig = await riggedWebhooks();
  await expect(rig.put('hook', await startReceiver(), selection)).rejects.toThrow('would never send anything');
  expect(await rig.webhooks.list()).toEqual([]);
});

test('a deleted webhook sends nothing more', async () => {
  const { rig, receiver } = await start();
  receiver.answer = () => 500;
  rig.send();
  await expect.poll(() => receiver.attempts.length).toBeGreaterThan(0);
  expect([await rig.webhooks.delete('hook'), await rig.webhooks.delete('hook')]).toEqual([true, false]);
  receiver.answer = () => 200;
  await rig.put('hook', receiver);
  const [fresh] = rig.send();
  await receiver.told(fresh, 'PENDING');
  await settled(rig);
  expect(receiver.accepted).toHaveLength(1);
});

test('what format 1 stored of a webhook is read whole, and is sent', async () => {
  const stored = JSON.parse(readFileSync(new URL('fixtures/version-1/webhook.json', import.meta.url), 'utf8'));
  expect(formatProgress(parseProgress(stored.progress))).toBe(stored.progress);
  expect(formatMessage(parseMessage(stored.message))).toBe(stored.message);

  const [rig, receiver] = [await riggedWebhooks({ retention: Infinity }), await startReceiver()];
  const { webhooks: store } = rig.watch;
  const holder = { id: 'earlier', name: 'earlier' };
  await store.put(
    { ...stored, name: 'hook', url: receiver.url, secret: receiver.secret, keepsSecret: false, holder },
    60_000,
  );
  const { lease } = await store.claim('hook', holder, 60_000);
  await store.commit(
    lease,
    { progress: stored.progress, added: [{ serial: 1, data: stored.message }], removed: [], rewoundAt: null },
    60_000,
  );
  const [[wanted]] = [rig.send(1, { to: JSON.parse(stored.selection).filter.party[0].toLowerCase() }), rig.send()];
  await store.release(lease);
  await receiver.told(wanted, 'PENDING');
  await settled(rig);
  expect(receiver.accepted.map(({ id }) => id)).toContain('gap:of-format-1');
  expect(receiver.events()).toHaveLength(1);
});
