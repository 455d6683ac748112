import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

// In a process of its own, where garbage can be collected and nothing else takes memory.
const PROGRAM = `
  import { setImmediate } from 'node:timers/promises';
  import { AddressTable } from './dist/watch/memory/address-table.js';
  async function used() {
    for (let round = 0; round < 2; round++) await setImmediate(gc());
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  }
  const before = await used();
  const table = new AddressTable();
  const bytes = [];
  const measure = async () => bytes.push(((await used()) - before) / table.count);
  const set = (n, removedAt) => table.set(Int32Array.of(0, 0, 0, 0, n), removedAt, 0);
  for (let n = 1; n <= 1_100_000; n++) {
    set(n, Infinity);
    if (n >= 500_000 && n % 25_000 === 0) await measure();
  }
  for (let n = 1; n <= 900_000; n++) set(n, n);
  await measure();
  Array.from(table.forget(() => true));
  await measure();
  let found = 0;
  for (let n = 1; n <= 1_200_000; n++) found += table.has('0x' + n.toString(16).padStart(40, '0'), 0);
  console.log(JSON.stringify({ worst: Math.max(...bytes), least: Math.min(...bytes), found }));`;

test('an address takes at most 100 bytes, as a list grows past a million and shrinks again', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', '--input-type=module', '-e', PROGRAM]);
  const { worst, least, found } = JSON.parse(stdout);
  expect(worst).toBeLessThanOrEqual(100);
  expect(least).toBeGreaterThan(20);
  expect(found).toBe(200_000);
});
