import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, vi } from 'vitest';
import { openWatch } from '../../src/watch/index.js';

export const DAY = 24 * 3_600_000;
export const TTL = 600_000;
export const [ANN, BOB] = ['ann', 'bob'].map((name) => ({ id: `${name}-1`, name }));

export const address = (number) => `0x${number.toString(16).padStart(40, '0')}`;
export const addresses = (from, count) => Array.from({ length: count }, (_, index) => address(from + index));

export const failure = (fault, words = /./) => ({ name: 'InputError', fault, message: expect.stringMatching(words) });

export const putOf = (name, fields = {}) => ({
  name,
  url: 'https://shop.example/hook',
  secret: 'whsec_first',
  selection: '{}',
  progress: 'start',
  keepsSecret: false,
  holder: null,
  ...fields,
});

export const commitOf = (fields = {}) => ({ progress: 'on', added: [], removed: [], rewoundAt: null, ...fields });
export const message = (serial) => ({ serial, data: `message ${serial}` });

export function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'watch-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** It is stopped when the test ends. */
export function unstartedWatch({ dataDir = newFolder(), ...options }) {
  const watch = openWatch({
    dataDir,
    databaseUrl: null,
    maxAddresses: 1e6,
    log: pino({ level: 'silent' }),
    ...options,
  });
  onTestFinished(() => watch.stop());
  return watch;
}

export async function startWatch(options) {
  const watch = unstartedWatch(options);
  await watch.start();
  return watch;
}

/** Stops `Date` at this time until the test ends. Timers and the store's own clock run on. */
export function setDate(time) {
  vi.setSystemTime(time);
  onTestFinished(() => void vi.useRealTimers());
}

export function deletionsOf(watch) {
  const names = [];
  watch.lists.onDeleted((name) => names.push(name));
  return names;
}

export const contentOf = (watch, name) => watch.lists.get(name).addressesIfFew(Infinity).sort();
