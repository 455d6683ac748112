import { afterEach, expect, test, vi } from 'vitest';
import { WriteQueue } from '../../src/events/write-queue.js';

afterEach(() => vi.useRealTimers());

function setUp() {
  vi.useFakeTimers();
  const [told, writes] = [[], []];
  const queue = new WriteQueue({
    tell: ({ name }) => told.push(name),
    isUrgent: ({ name }) => name !== 'sighting',
    pause: (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds)),
    mayTell: () => true,
    onWritten() {},
    checkpoint: () => null,
  });
  queue.store = { write: (inputs) => new Promise((resolve, reject) => writes.push({ inputs, resolve, reject })) };
  const push = (name, size = 1) => {
    queue.push({ name, entries: new Array(size), saved: [] });
    vi.advanceTimersByTime(0);
  };
  return { queue, told, writes, push };
}

test('an input is told once it is written or the write has failed, and those behind it share the next write', async () => {
  const { queue, told, writes, push } = setUp();
  for (const name of 'abc') push(name);
  expect(told).toEqual([]);
  writes[0].resolve();
  await vi.advanceTimersByTimeAsync(0);
  expect([told, writes[1].inputs.length]).toEqual([['a'], 2]);
  writes[1].reject(new Error('the disk is full'));
  await queue.whenTold();
  expect(told).toEqual(['a', 'b', 'c']);
});

test('an input in no hurry shares the next write, and gets its own when none comes or somebody waits for it', async () => {
  const { queue, told, writes, push } = setUp();
  const written = () => writes.map(({ inputs }) => inputs.map(({ name }) => name));
  push('sighting');
  expect(written()).toEqual([]);
  push('a');
  push('sighting');
  writes[0].resolve();
  await vi.advanceTimersByTimeAsync(0);
  expect([written(), told]).toEqual([[['sighting', 'a']], ['sighting', 'a']]);
  await vi.advanceTimersByTimeAsync(20);
  expect(written()[1]).toEqual(['sighting']);
  writes[1].resolve();
  await vi.advanceTimersByTimeAsync(0);

  for (const wait of [() => queue.whenTold(), () => queue.drain()]) {
    const before = writes.length;
    push('sighting');
    const waiting = wait();
    writes[before].resolve();
    await waiting;
  }
  expect(told).toHaveLength(5);
});

test('a disk that hangs holds events up only for a while, and is a problem until it answers', async () => {
  const { queue, told, writes, push } = setUp();
  push('a', 10_000);
  const room = queue.whenRoom();
  await vi.advanceTimersByTimeAsync(5000);
  await room;
  push('b');
  expect([told, queue.problem]).toEqual([['a', 'b'], expect.stringContaining('not answering')]);
  writes[0].resolve();
  await vi.advanceTimersByTimeAsync(0);
  expect([queue.problem, writes[1].inputs[0].name]).toEqual([null, 'b']);
});

test('what waits for a disk is bounded', () => {
  const { queue, told, writes, push } = setUp();
  for (const name of 'abc') push(name, 100_000);
  push('d');
  expect([told, writes.length, queue.problem]).toEqual([[...'abcd'], 1, expect.stringContaining('not kept up')]);
});
