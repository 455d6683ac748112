import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { folder, madeUpTx, onDisk, readAll, Story, seqsOf } from './support.js';

const WRITER = fileURLToPath(new URL('writer-process.ts', import.meta.url));
const MIB = 2 ** 20;

function startWriter(dataDir, maxSize) {
  const args = ['--import', 'tsx', WRITER, dataDir, String(maxSize)];
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill('SIGKILL'));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  let last;
  /** Returns the first report that passes, or else the last. */
  const until = async (test) => {
    for (;;) {
      const { done, value } = await lines.next();
      if (done) return last;
      last = JSON.parse(value);
      if (test(last)) return last;
    }
  };
  return { child, until, exited: once(child, 'exit') };
}

const numbersAfter = (after, upTo) => Array.from({ length: upTo - after }, (_, index) => after + index + 1);

test('a process that is killed while it writes, folds and prunes loses no write that resolved', async () => {
  const dataDir = folder();
  for (const writes of [1, 37, 400]) {
    const { child, until, exited } = startWriter(dataDir, 2 * MIB);
    let count = 0;
    await until(() => ++count === writes);
    expect((await onDisk(dataDir)).problems).toEqual([expect.stringContaining('another node')]);
    child.kill('SIGKILL');
    const [last] = await Promise.all([until(() => false), exited]);

    const history = await onDisk(dataDir);
    const { store } = history;
    const { seq, checkpoint } = store.resumption;
    expect(history.problems).toEqual([]);
    expect(seq).toBeGreaterThanOrEqual(last.seq);
    expect(checkpoint).toBe(String(seq));
    expect(seqsOf(await readAll(store, store.keptAfter, seq))).toEqual(numbersAfter(store.keptAfter, seq));
    await history.stop();
  }
});

test('a program can call process.exit while the worker is busy', async () => {
  const { child, until, exited } = startWriter(folder(), 1024 * MIB);
  await until(() => true);
  child.kill('SIGHUP');
  await until(() => false);
  expect(await exited).toEqual([7, null]);
});

// A limit on the size of a process's files makes real writes fail, as a full disk does, and needs no privilege.
describe.runIf(process.platform === 'linux')('when the disk refuses', () => {
  test.each([
    ['the journal', 100_000],
    ['the database', 1.5 * MIB],
  ])('%s, writes fail and then go on after a gap', async (_, limit) => {
    const dataDir = folder();
    const { child, until, exited } = startWriter(dataDir, 1024 * MIB);
    const limitFiles = (bytes) => execFileSync('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
    await until(({ isWritten }) => isWritten);
    limitFiles(limit);
    const failed = await until(({ isWritten }) => !isWritten);
    expect(failed.problems).toEqual([expect.stringContaining('History cannot be written')]);

    limitFiles('unlimited');
    const mended = await until(({ isWritten, problems }) => isWritten && problems.length === 0);
    await until(({ seq }) => seq > mended.seq + 3000);
    child.stdin.end();
    const [last, [status]] = await Promise.all([until(() => false), exited]);
    expect(status).toBe(0);

    const { store, problems } = await onDisk(dataDir);
    expect(problems).toEqual([]);
    expect(store.resumption).toMatchObject({ seq: last.seq, checkpoint: String(last.seq) });
    expect(store.keptAfter).toBeGreaterThanOrEqual(failed.seq);
    expect(seqsOf(await readAll(store, store.keptAfter, last.seq))).toEqual(numbersAfter(store.keptAfter, last.seq));
    expect(await store.eventsOf(madeUpTx('0 0').hash)).toHaveLength(3);
  });
});

describe('after a power cut, the history is as it was after some earlier write', () => {
  /** The files of a node whose tables have nothing yet, and whose journal has three writes. */
  async function cut() {
    const [running, dataDir, story] = [folder(), folder(), new Story(Date.now())];
    const history = await onDisk(running);
    await history.stop();
    cpSync(running, dataDir, { recursive: true });
    const { store } = await onDisk(running);
    for (const name of ['1', '2', '3']) await store.write([story.pend([madeUpTx(name)])], name);
    const name = readdirSync(running).find((file) => file.includes('-journal-'));
    cpSync(join(running, name), join(dataDir, name));
    return { dataDir, journal: join(dataDir, name) };
  }

  test.each([
    ['ends in the middle of a write', (journal) => truncateSync(journal, statSync(journal).size - 1), 2],
    ['ends in zeros', (journal) => appendFileSync(journal, Buffer.alloc(4096)), 3],
    [
      'lacks an earlier file',
      (journal) => {
        cpSync(journal, journal.replace(/0$/, '5'));
        rmSync(journal);
      },
      0,
    ],
  ])('if the journal %s', async (_, damage, seq) => {
    const { dataDir, journal } = await cut();
    damage(journal);
    const { store, problems } = await onDisk(dataDir);
    expect(problems).toEqual([]);
    expect(store.resumption).toMatchObject({ seq, checkpoint: seq === 0 ? null : String(seq) });
    expect(readdirSync(dataDir).filter((name) => name.includes('-journal-'))).toEqual([]);
  });
});
