import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Child } from '../../scripts/devnet/child.js';
import { testLists } from './list-behaviour.js';
import {
  ANN,
  address,
  addresses,
  BOB,
  commitOf,
  contentOf,
  failure,
  newFolder,
  putOf,
  startWatch,
  TTL,
  unstartedWatch,
} from './support.js';
import { expectVersion1, fixture } from './version-1.js';
import { testWebhooks } from './webhook-behaviour.js';

/** In a process of its own, since the driver holds a file until its statements have been collected. */
const QUERY = `const { DatabaseSync } = require('@photostructure/sqlite');
  console.log(JSON.stringify(new DatabaseSync(process.argv[1]).prepare(process.argv[2]).all()));`;

function newStore() {
  const dataDir = newFolder();
  const path = join(dataDir, 'watch.sqlite');
  const query = (text) => JSON.parse(execFileSync(process.execPath, ['-e', QUERY, path, text], { encoding: 'utf8' }));
  return { dataDir, path, query };
}

async function filledStore() {
  const store = newStore();
  const watch = await startWatch(store);
  await watch.lists.add('a', addresses(0, 5000));
  await watch.stop();
  return store;
}

describe('lists', () => testLists(newStore));
describe('webhooks', () => testWebhooks(newStore));

describe('the file', () => {
  test('is made by the first change, and only its owner can read it', async () => {
    const dataDir = join(newFolder(), 'new');
    const watch = unstartedWatch({ dataDir });
    expect(() => watch.lists.get('a')).toThrow(expect.objectContaining(failure('unavailable')));
    await watch.start();
    await Promise.all([watch.lists.sync(), watch.lists.delete('a'), watch.webhooks.all(), watch.webhooks.delete('a')]);
    expect(watch).toMatchObject({ isAvailable: true, isShared: false, problems: [] });
    expect(existsSync(dataDir)).toBe(false);

    await watch.webhooks.put(putOf('shop'), TTL);
    const modes = readdirSync(dataDir).map((name) => [name, statSync(join(dataDir, name)).mode & 0o777]);
    expect(Object.fromEntries(modes)).toEqual({ 'watch.sqlite': 0o600, 'watch.sqlite-wal': 0o600 });
  });

  test('keeps what a killed process had stored, but not its leases', async () => {
    const { dataDir } = newStore();
    const program = `
      import { pino } from 'pino';
      import { openWatch } from './dist/watch/index.js';
      const watch = openWatch({ dataDir: process.argv[1], databaseUrl: null, maxAddresses: 9, log: pino() });
      await watch.start();
      await watch.lists.add('a', ['${address(1)}']);
      await watch.webhooks.put(${JSON.stringify(putOf('shop'))}, 0);
      const { lease } = await watch.webhooks.claim('shop', ${JSON.stringify(ANN)}, ${TTL});
      await watch.webhooks.commit(lease, ${JSON.stringify(commitOf({ added: [{ serial: 1, data: 'kept' }] }))}, ${TTL});
      console.log(JSON.stringify(lease));
      setInterval(() => {}, 1000);`;
    const child = new Child('the other node', process.execPath, ['--input-type=module', '-e', program, dataDir]);
    onTestFinished(() => child.kill());
    const lease = await child.waitFor((line) => (line.includes('token') ? JSON.parse(line) : undefined));

    const watch = await startWatch({ dataDir });
    expect(watch.problems).toEqual([expect.stringContaining('another node has it open')]);
    await child.kill();
    await expect.poll(() => watch.problems).toEqual([]);
    expect(contentOf(watch, 'a')).toEqual([address(1)]);
    expect(await watch.webhooks.commit(lease, commitOf(), TTL)).toBeNull();
    expect(await watch.webhooks.claim('shop', BOB, TTL)).toMatchObject({ webhook: { progress: 'on' } });
    expect(await watch.webhooks.outbox('shop')).toEqual([{ serial: 1, data: 'kept' }]);
  });

  test('belongs to the node that made it, though another began before', async () => {
    const store = newStore();
    const [first, second] = [await startWatch(store), await startWatch(store)];
    await first.lists.add('a', [address(1)]);
    await expect(second.lists.add('b', [])).rejects.toMatchObject(failure('unavailable', /another node has it open/));
    expect(second.problems).toEqual([expect.stringContaining('another node has it open')]);
    expect(await first.lists.add('a', [address(2)])).toMatchObject({ size: 2 });
  });

  test('that cannot be made is a problem until it can', async () => {
    const obstacle = join(newFolder(), 'a-file');
    writeFileSync(obstacle, '');
    const watch = await startWatch({ dataDir: join(obstacle, 'data') });
    await expect(watch.lists.add('a', [])).rejects.toMatchObject(failure('unavailable', /watch.sqlite.*ENOTDIR/));
    await watch.lists.sync();
    expect(watch.problems).toEqual([expect.stringContaining('ENOTDIR')]);
    rmSync(obstacle);
    await watch.lists.add('a', []);
    expect(watch.problems).toEqual([]);
  });

  test.each([
    ['is no database', /damaged/, ({ path }) => writeFileSync(path, 'some text '.repeat(100))],
    ['is cut short', /damaged/, ({ path }) => writeFileSync(path, readFileSync(path).subarray(0, 100_000))],
    ['has a hole', /damaged/, ({ path }) => writeFileSync(path, readFileSync(path).fill(0, 100_000, 300_000))],
    ['is of a later version', /format 2, from a later release/, ({ query }) => query('PRAGMA user_version = 2')],
    ["is another program's", /another program/, ({ query }) => query('PRAGMA application_id = 7')],
  ])('that %s is reported, and left as it is', async (_, words, spoil) => {
    const store = await filledStore();
    spoil(store);
    const before = readFileSync(store.path);
    const watch = await startWatch(store);
    expect([watch.isAvailable, watch.problems]).toEqual([false, [expect.stringMatching(words)]]);
    expect(() => watch.lists.get('a')).toThrow(expect.objectContaining(failure('unavailable', words)));
    await expect(watch.lists.add('b', [])).rejects.toMatchObject(failure('unavailable', words));
    await expect(watch.webhooks.put(putOf('shop'), TTL)).rejects.toMatchObject(failure('unavailable', words));
    await watch.stop();
    expect(readFileSync(store.path).equals(before)).toBe(true);
  });

  test('of version 1 opens whole', async () => {
    const store = newStore();
    copyFileSync(fixture('version-1.sqlite'), store.path);
    await expectVersion1(store);
  });
});
