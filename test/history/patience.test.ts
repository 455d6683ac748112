import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { DiskTransport } from '../../src/history/disk/transport.js';
import { JOURNAL } from '../../src/history/limits.js';
import { temporaryFolder } from '../node/support.js';

const MIB = 2 ** 20;

test.each([
  [5, 16_000],
  [40, 52_000],
])('tables that are behind with a write of %i MiB count as a failing disk only after %i ms', async (mibs, patience) => {
  const folder = temporaryFolder();
  let isFolding = false;
  const call = (name) => {
    isFolding ||= name === 'fold';
    return name === 'open' ? Promise.resolve({ place: { id: '0'.repeat(16), packets: 0 } }) : new Promise(() => {});
  };
  const transport = new DiskTransport({ call }, join(folder, 'history'), MIB);
  await transport.open();
  let fault = null;
  transport.append(new Uint8Array(mibs * MIB)).catch((error) => {
    fault = error.message;
  });
  await expect.poll(() => isFolding).toBe(true);
  let waited = 0;
  for (; fault === null && waited < 2 * patience; waited += JOURNAL.period) {
    transport.tick();
    await new Promise(setImmediate);
  }
  expect([fault, waited]).toEqual(['the disk does not answer', patience]);
  await transport.finishWrites();
});

test('a write that waits for the tables does not freeze the process while an old journal file is slow to go', async () => {
  const folder = temporaryFolder();
  const args = ['test/history/slow-removal.mjs', folder];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 60_000, killSignal: 'SIGKILL' });
  expect(stdout).toBe('waiting\nwritten\n');
  expect(readdirSync(folder)).toEqual([]);
});
