import { expect, test } from 'vitest';
import { TXS } from '../chain.js';
import { cluster, cutOff, newSubscriber, pass, readFrom, start } from './script.js';

// A subscriber leaves a node that has not caught up with the next one. Each absence is longer than a cursor's overlap.

const LONG = 45_000;
const [TX] = TXS;

/** The second is then cut off for long, and alone has the transaction. */
async function meetAndPart(a, b) {
  await start(a, b);
  cutOff(b);
  b.hold(TX, 'pending');
  await pass(LONG);
}

test('it is told what happened on a node that its own had never met', async () => {
  const [a, b] = cluster(2);
  const subscriber = newSubscriber();
  cutOff(b);
  await start(a, b);
  b.hold(TX, 'pending');
  await pass(LONG);
  expect(await readFrom(a, subscriber)).toEqual([]);
  cutOff();
  expect(await readFrom(b, subscriber)).toEqual(['PENDING']);
});

test('also if its node has restarted since, so that the next one has only heard of that run', async () => {
  const [a, b] = cluster(2);
  const subscriber = newSubscriber();
  await meetAndPart(a, b);
  a.stop({ isGraceful: false });
  await start(a);
  expect(await readFrom(a, subscriber)).toEqual([]);
  a.stop({ isGraceful: false });
  cutOff();
  await start(a);
  expect(await readFrom(b, subscriber)).toEqual(['PENDING']);
});

test('also if the two have lost touch once more since its cursor', async () => {
  const [a, b] = cluster(2);
  const subscriber = newSubscriber();
  await meetAndPart(a, b);
  expect(await readFrom(a, subscriber)).toEqual([]);
  cutOff();
  await pass(LONG);
  cutOff(b);
  await pass(LONG);
  cutOff();
  await pass(LONG);
  expect(await readFrom(b, subscriber)).toEqual(['PENDING']);
});

test('also if it comes by way of a node that is newer than the absence', async () => {
  const [a, b, newcomer] = cluster(3);
  const subscriber = newSubscriber();
  await meetAndPart(a, b);
  await start(newcomer);
  a.hold(TXS[1], 'pending');
  await pass(3000);
  await readFrom(a, subscriber);
  await readFrom(newcomer, subscriber);
  cutOff();
  await readFrom(b, subscriber);
  expect(subscriber.session.told.map(({ tx }) => tx.hash)).toContain(TX.hash);
});

test('leaving a newcomer replays nothing from long before the newcomer began', async () => {
  const [old, newcomer] = cluster(2);
  const subscriber = newSubscriber();
  await start(old);
  old.hold(TX, 'pending');
  await pass(LONG);
  await start(newcomer);
  await readFrom(newcomer, subscriber);
  expect(await readFrom(old, subscriber)).toEqual([]);
});

test('it is told the outcome of what only a stopped node held, whose last batch the next node missed', async () => {
  const [holder, a, b] = cluster(3);
  const subscriber = newSubscriber();
  await start(holder, a, b);
  await pass(LONG);
  await readFrom(a, subscriber);
  cutOff(b);
  holder.hold(TX, 'pending');
  await pass(500);
  cutOff();
  holder.stop({ isGraceful: true });
  expect(await readFrom(a, subscriber)).toEqual(['PENDING']);
  await readFrom(b, subscriber);
  await pass(LONG);
  expect((await readFrom(b, subscriber)).at(-1)).toBe('DROPPED');
});

test('a subscriber that stays is told of what came and went on a node that its own was cut off from', async () => {
  const [a, b] = cluster(2);
  const subscriber = newSubscriber();
  await meetAndPart(a, b);
  expect(await readFrom(a, subscriber)).toEqual([]);
  b.discard([TX.hash]);
  await pass(LONG);
  cutOff();
  await pass(LONG);
  expect(await readFrom(a, subscriber)).toEqual(['DROPPED']);
});
