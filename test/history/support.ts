import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { MemoryHistory } from '../../src/history/memory.js';
import { CHAIN_ID } from '../support/txs.js';

export * from './story.js';

export const DAY = 86_400_000;
export const NOTHING = () => ({ blocks: [], txs: [] });

export function inMemory(snapshot = NOTHING) {
  const memory = new MemoryHistory();
  onTestFinished(() => memory.close());
  const reopen = () => memory.open({ defer: queueMicrotask, snapshot });
  const run = reopen();
  return { memory, reopen, run, store: run.store };
}

export function folder() {
  const path = mkdtempSync(join(tmpdir(), 'history-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

export async function onDisk(dataDir, options = {}) {
  const history = await openHistory({
    dataDir,
    chainId: CHAIN_ID,
    genesis: null,
    retention: 3650 * DAY,
    maxSize: 2 ** 30,
    log: pino({ level: 'silent' }),
    isSameChain: async () => true,
    snapshot: NOTHING,
    ...options,
  });
  onTestFinished(() => history.stop());
  return history;
}

export async function readAll(store, after, upTo, filter = {}, withSightings = true) {
  const all = [];
  for (let at = after; at < upTo; ) {
    const { entries, through } = await store.read(at, upTo, filter, withSightings);
    if (through <= at) throw new Error(`A read from ${at} did not move on.`);
    all.push(...entries);
    at = through;
  }
  return all;
}

export const QUERY = { filter: {}, kinds: null, since: null, until: null, first: 100, before: null };

export async function pageAll(store, query = {}) {
  const all = [];
  let before = null;
  do {
    const page = await store.page({ ...QUERY, ...query, before });
    all.push(...page.entries);
    before = page.next;
  } while (before !== null);
  return all;
}

export async function gather(pages) {
  const all = [];
  for await (const page of pages) all.push(...page);
  return all;
}

export const hashesOf = (saved) => saved.map(({ state }) => state.tx.hash);
export const seqsOf = (entries) => entries.map(({ seq }) => seq);
export const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex');
