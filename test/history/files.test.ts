import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { describe, expect, test } from 'vitest';
import {
  digestOf,
  folder,
  gather,
  hex,
  madeUpTx,
  madeUpTxs,
  onDisk,
  pageAll,
  rawWith,
  readAll,
  Story,
} from './support.js';

const FILE = 'history.sqlite';
const contentOf = (dataDir, name = FILE) => digestOf(readFileSync(join(dataDir, name)));
const sizeOf = (dataDir) => readdirSync(dataDir).reduce((sum, name) => sum + statSync(join(dataDir, name)).size, 0);

async function used(options = {}) {
  const [dataDir, story] = [folder(), new Story(Date.now())];
  const history = await onDisk(dataDir, options);
  await history.store.write([...story.live(madeUpTxs('done', 200)), story.pend([madeUpTx('open')])], 'checkpoint');
  await history.stop();
  return { dataDir, story };
}

function change(dataDir, statement) {
  const database = new DatabaseSync(join(dataDir, FILE));
  database.exec(statement);
  database.close();
}

test('a history is private to its owner, and stopping finishes a pending write', async () => {
  const [dataDir, story] = [join(folder(), 'a b#c?', 'data'), new Story(Date.now())];
  const history = await onDisk(dataDir);
  await history.store.write([story.mine()], 'first');
  const names = readdirSync(dataDir);
  expect(names).toContain(`${FILE}-wal`);
  for (const name of ['', ...names]) expect(statSync(join(dataDir, name)).mode & 0o077).toBe(0);

  const written = history.store.write([story.pend([madeUpTx('a')])], 'second');
  await history.stop();
  await written;
  await expect(history.store.tx(hex('a'))).rejects.toThrow('stopped');
  const { store, problems } = await onDisk(dataDir);
  expect(problems).toEqual([]);
  expect(store.resumption.checkpoint).toBe('second');
  expect(await gather(store.savedTxs())).toEqual([story.saved(madeUpTx('a'))]);
});

test("a history that has followed a chain through its reset is the new chain's", async () => {
  const [dataDir, story] = [folder(), new Story(Date.now())];
  const history = await onDisk(dataDir, { genesis: hex('old') });
  const mined = story.mine();
  await history.store.write([mined, { ...mined, head: null }, mined], 'checkpoint');
  await history.store.tx(hex('a'));
  await history.stop();
  const { store, problems } = await onDisk(dataDir, { genesis: hex('new') });
  expect([problems, store.resumption.checkpoint]).toEqual([[], 'checkpoint']);
});

describe('the node runs from memory', () => {
  test('if DataDir cannot be made', async () => {
    const file = join(folder(), 'file');
    writeFileSync(file, '');
    expect(await onDisk(join(file, 'data'))).toMatchObject({
      store: null,
      problems: [expect.stringContaining('ENOTDIR')],
    });
  });

  test('while another node has the history open', async () => {
    const dataDir = folder();
    const first = await onDisk(dataDir);
    expect(await onDisk(dataDir)).toMatchObject({ store: null, problems: [expect.stringContaining('another node')] });
    await first.stop();
    writeFileSync(join(dataDir, 'history.lock'), 'scribbled on'.repeat(100));
    expect((await onDisk(dataDir)).store).not.toBeNull();
  });

  test('if it cannot learn whether the chain is the same, and keeps the file', async () => {
    const { dataDir, story } = await used();
    const isSameChain = () => Promise.reject(new Error('the endpoint is down'));
    expect(await onDisk(dataDir, { isSameChain })).toMatchObject({
      store: null,
      problems: [expect.stringContaining('is down')],
    });
    expect((await onDisk(dataDir)).store.resumption.seq).toBe(story.seq);
  });
});

describe('a file that is not ours is left alone', () => {
  const genesis = hex('genesis');

  test.each([
    ['another chain (id 31337)', { genesis, chainId: 1n }],
    ['another chain with the same id', { genesis: hex('other') }],
    ['before the chain was reset', { genesis, isSameChain: async ({ blocks }) => blocks.length === 0 }],
  ])('if it is from %s, and each chain finds its own again', async (origin, other) => {
    const { dataDir, story } = await used({ genesis });
    const before = contentOf(dataDir);
    const second = await onDisk(dataDir, other);
    expect(second.problems).toEqual([expect.stringContaining(origin)]);
    expect(second.store.resumption.seq).toBe(0);
    await second.stop();
    expect(contentOf(dataDir)).toBe(before);
    expect(existsSync(join(dataDir, `${FILE}-wal`))).toBe(false);

    const back = await onDisk(dataDir, { genesis, isSameChain: async ({ blocks }) => blocks.length > 0 });
    expect(back).toMatchObject({ problems: [], store: { resumption: { seq: story.seq } } });
    await back.stop();
    expect(await onDisk(dataDir, other)).toMatchObject({ problems: [], store: { id: second.store.id } });
  });

  test('if it is from a later release', async () => {
    const { dataDir } = await used();
    change(dataDir, 'PRAGMA user_version = 2; DROP TABLE identity');
    const before = contentOf(dataDir);
    const history = await onDisk(dataDir);
    expect(history.problems).toEqual([expect.stringMatching(/later release.*history-2\.sqlite/)]);
    await history.stop();
    expect(contentOf(dataDir)).toBe(before);
  });

  test('with its journal, whose blocks count in judging it', async () => {
    const [running, dataDir, story] = [folder(), folder(), new Story(Date.now())];
    await (await onDisk(running)).store.write([story.mine(), story.mine()], '');
    const names = readdirSync(running).filter((name) => /sqlite(-wal|-journal.*)?$/.test(name));
    expect(names).toHaveLength(3);
    for (const name of names) cpSync(join(running, name), join(dataDir, name));
    const before = names.map((name) => contentOf(dataDir, name));
    const asked = [];
    const history = await onDisk(dataDir, { isSameChain: async (saved) => asked.push(saved) === 0 });
    await history.stop();
    expect(asked).toEqual([{ blocks: story.blocks, finalized: -1 }]);
    expect(names.map((name) => contentOf(dataDir, name))).toEqual(before);
  });
});

describe('a damaged file is set aside', () => {
  const asideIn = (dataDir) => readdirSync(dataDir).find((name) => /^history\.sqlite\.damaged-\w+$/.test(name));

  test.each([
    ['noise', (bytes) => bytes.fill('noise')],
    ['cut short', (bytes) => bytes.subarray(0, 5000)],
    ['overwritten after its header', (bytes) => bytes.fill(0xff, 4096)],
  ])('at the start if it is %s', async (_, damage) => {
    const { dataDir } = await used();
    writeFileSync(join(dataDir, FILE), damage(readFileSync(join(dataDir, FILE))));
    const before = contentOf(dataDir);
    const { store, problems } = await onDisk(dataDir);
    expect(problems).toEqual([expect.stringContaining(asideIn(dataDir))]);
    expect(contentOf(dataDir, asideIn(dataDir))).toBe(before);
    expect(store.resumption).toMatchObject({ seq: 0, checkpoint: null });
  });

  test('when a read finds it, and a new one takes up the saved state', async () => {
    const { dataDir, story } = await used();
    change(dataDir, 'UPDATE events SET data = zeroblob(20) WHERE seq = 300');
    const open = story.saved(madeUpTx('open'));
    const history = await onDisk(dataDir, { snapshot: () => ({ blocks: story.blocks, txs: [[open]] }) });
    const { store } = history;
    const { id } = store;
    await expect(readAll(store, 0, story.seq)).rejects.toThrow('checksum');
    expect(store.keptAfter).toBe(Infinity);

    await expect.poll(() => store.keptAfter).toBe(story.seq);
    await expect.poll(() => history.problems).toEqual([expect.stringContaining(asideIn(dataDir))]);
    expect(store.id).not.toBe(id);
    await expect.poll(() => store.tx(open.state.tx.hash)).toEqual(open);
    await store.write([story.pend([madeUpTx('new')])], '');
    expect(await pageAll(store)).toEqual(story.told.slice(-1));
  });

  test('but one that cannot be read for another reason is not', async () => {
    const dataDir = folder();
    mkdirSync(join(dataDir, FILE));
    expect((await onDisk(dataDir)).store).toBeNull();
    expect(asideIn(dataDir)).toBeUndefined();
  });
});

test('a worker that dies is replaced', async () => {
  const story = new Story(Date.now());
  const started = new Promise((resolve) => process.once('worker', resolve));
  const history = await onDisk(folder());
  await history.store.write([story.pend([madeUpTx('a')])], '');
  await (await started).terminate();
  await expect(history.store.write([story.pend([madeUpTx('b')])], '')).rejects.toThrow('thread');
  await expect.poll(() => history.problems).toEqual([]);
  expect(history.store.keptAfter).toBe(2);
  expect(await history.store.eventsOf(madeUpTx('a').hash)).toEqual(story.told.slice(0, 1));
});

test('one large write leaves no journal behind while the node is idle', async () => {
  const [dataDir, story] = [folder(), new Story(Date.now())];
  const { store } = await onDisk(dataDir, { maxSize: 2 ** 20 });
  await store.write(story.live(madeUpTxs('large', 100, { raw: rawWith('x'.repeat(2000)) })), '');
  await expect.poll(() => readdirSync(dataDir).filter((name) => name.includes('journal'))).toEqual([]);
});

test('the files shrink to HistoryMaxSize when it is lowered, and stay within it', async () => {
  const [dataDir, story, maxSize] = [folder(), new Story(Date.now()), 2 * 2 ** 20];
  const fill = async ({ store }, name) => {
    for (let round = 0; round < 40; round++) {
      await store.write(story.live(madeUpTxs(`${name} ${round}`, 50, { raw: rawWith('x'.repeat(2000)) })), '');
    }
  };
  const roomy = await onDisk(dataDir);
  await fill(roomy, 'first');
  await roomy.stop();
  expect(sizeOf(dataDir)).toBeGreaterThan(2 * maxSize);

  const tight = await onDisk(dataDir, { maxSize });
  await expect.poll(() => sizeOf(dataDir)).toBeLessThan(maxSize);
  await fill(tight, 'second');
  await expect.poll(() => tight.store.tx(madeUpTx('second 0 0').hash)).toBeNull();
  await expect.poll(() => sizeOf(dataDir)).toBeLessThan(maxSize);
  expect(await tight.store.tx(madeUpTx('second 39 0').hash)).not.toBeNull();
});
