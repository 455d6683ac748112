import { describe, expect, test, vi } from 'vitest';
import { testLists } from '../watch/list-behaviour.js';
import {
  ANN,
  address,
  addresses,
  contentOf,
  DAY,
  deletionsOf,
  failure,
  newFolder,
  putOf,
  setDate,
  startWatch,
  TTL,
} from '../watch/support.js';
import { testWebhooks } from '../watch/webhook-behaviour.js';
import { cutOff, linkTo, newStore, startNodes, startPair, TABLES } from './postgres-support.js';

describe('lists', () => testLists(newStore));
describe('webhooks', () => testWebhooks(newStore));

describe('a cluster', () => {
  test('starts at once on an empty database, and agrees after changes from all its nodes', async () => {
    const nodes = await startNodes({ ...(await newStore()), maxAddresses: 1000 }, 3);
    for (const node of nodes) expect(node).toMatchObject({ isShared: true, isAvailable: true, problems: [] });
    await Promise.all(
      nodes.map(async ({ lists }, n) => {
        for (let round = 0; round < 20; round++) {
          await lists.add('all', addresses(1000 * n + 10 * round, 10));
          await lists.remove('all', addresses(1000 * n + 10 * round, 5));
        }
      }),
    );
    for (const { lists } of nodes) {
      await lists.sync();
      const listed = addresses(0, 3000).filter((each) => lists.get('all').has(each));
      expect(listed).toEqual(addresses(0, 3000).filter((_, n) => n % 1000 < 200 && n % 10 >= 5));
    }

    const adds = await Promise.allSettled(nodes.map(({ lists }, n) => lists.add(`own${n}`, addresses(0, 400))));
    expect(adds.flatMap(({ reason }) => reason ?? [])).toMatchObject([failure('tooLarge'), failure('tooLarge')]);
  });

  test.each(['notifications', 'polls'])('hears of changes by %s alone', async (way) => {
    const store = await newStore();
    const link = await linkTo(store);
    const near = await startWatch(store);
    if (way === 'polls') link.passes = (chunk) => !chunk.includes('LISTEN');
    else vi.spyOn(globalThis, 'setInterval').mockReturnValueOnce(setTimeout(() => {}));
    const far = await startWatch({ databaseUrl: link.databaseUrl });
    vi.restoreAllMocks();
    const listeners = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'";
    await expect.poll(() => store.query(listeners)).toHaveLength(way === 'polls' ? 1 : 2);

    await near.lists.add('a', [address(1)]);
    await expect.poll(() => far.lists.sizes()).toEqual([{ name: 'a', size: 1 }]);
    const heard = vi.fn();
    far.webhooks.onChange(heard);
    for (const change of [
      () => near.webhooks.put(putOf('shop'), TTL),
      () => near.webhooks.rewind('shop', 1),
      async () => near.webhooks.release((await near.webhooks.claim('shop', ANN, TTL)).lease),
      () => near.webhooks.delete('shop'),
    ]) {
      heard.mockClear();
      await change();
      await expect.poll(() => heard).toHaveBeenCalled();
    }
  });

  test('asks one question for many syncs when nothing has changed', async () => {
    const link = await linkTo(await newStore());
    vi.spyOn(globalThis, 'setInterval').mockReturnValueOnce(setTimeout(() => {}));
    const { lists } = await startWatch({ databaseUrl: link.databaseUrl });
    vi.restoreAllMocks();
    let questions = 0;
    link.passes = (chunk) => {
      if (chunk.includes('AS stamp')) questions++;
      return true;
    };
    await Promise.all(Array.from({ length: 50 }, () => lists.sync()));
    expect(questions).toBe(1);
  });

  test('keeps secrets out of the text of statements', async () => {
    const link = await linkTo(await newStore());
    const { webhooks } = await startWatch({ databaseUrl: link.databaseUrl });
    const chunks = [];
    link.passes = (chunk) => chunks.push(chunk);
    await webhooks.put(putOf('shop'), TTL);
    const statement = String(chunks.find((chunk) => chunk.includes('INSERT INTO mempool_mesh_webhooks')));
    expect(statement).toContain(btoa('shop'));
    for (const secret of [putOf('').secret, putOf('').url]) {
      expect([secret, btoa(secret)].filter((form) => statement.includes(form))).toEqual([]);
    }
  });

  test("says that a lone node's lists are no longer in use", async () => {
    const [store, dataDir] = [await newStore(), newFolder()];
    const problemsAfter = async (change) => {
      const lone = await startWatch({ dataDir });
      await change(lone.lists);
      await lone.stop();
      return (await startWatch({ ...store, dataDir })).problems;
    };
    expect(await problemsAfter((lists) => lists.add('a', []))).toEqual([
      expect.stringMatching(/watch.sqlite .* not in use, because DatabaseUrl is set/),
    ]);
    expect(await problemsAfter((lists) => lists.delete('a'))).toEqual([]);
  });
});

describe('a node that was cut off', () => {
  test('hears that a list was deleted and made again, and counts a removal from when it heard', async () => {
    const pair = await startPair(await newStore());
    const { near, far, link } = pair;
    for (const name of ['a', 'b']) await far.lists.add(name, [address(1)]);
    const [a, b, deleted] = [far.lists.get('a'), far.lists.get('b'), deletionsOf(far)];
    await cutOff(pair);
    await near.lists.delete('a');
    await near.lists.add('a', [address(2)]);
    await near.lists.remove('b', [address(1)]);
    setDate(Date.now() + 60_000);
    link.mend();
    await expect.poll(() => deleted).toEqual(['a']);
    expect(a.addressesIfFew(9)).toEqual([address(2)]);
    expect([b.has(address(1)), b.has(address(1), Date.now())]).toEqual([false, true]);
  });

  test('for longer than removals are kept reads the lists anew, and never shows a part of one', async () => {
    const store = await newStore();
    const pair = await startPair(store);
    const { near, far, link } = pair;
    await far.lists.add('a', addresses(0, 20_000));
    const [list, deleted] = [far.lists.get('a'), deletionsOf(far)];
    await cutOff(pair);
    await near.lists.remove('a', [address(0)]);
    setDate(Date.now() + 8 * DAY);
    await expect.poll(() => store.query('SELECT 1 FROM mempool_mesh_addresses WHERE removed_at > 0')).toEqual([]);
    await near.lists.remove('a', [address(1)]);
    setDate(Date.now() + 60_000);

    const seen = new Set();
    link.passes = () => seen.add(far.lists.sizes()[0]?.size).add(list.has(address(19_999)));
    await expect.poll(() => list.has(address(0))).toBe(false);
    expect([...seen].filter((each) => ![20_000, 19_999, 19_998, true].includes(each))).toEqual([]);
    expect([list.has(address(1)), list.has(address(1), Date.now()), deleted]).toEqual([false, true, []]);
  });

  test('notices a restored backup, though the revisions have since caught up', async () => {
    const store = await newStore();
    const pair = await startPair(store);
    const { near, far, link } = pair;
    await far.lists.add('a', [address(1)]);
    await store.query(TABLES.map((table) => `CREATE TABLE old_${table} AS TABLE ${table}`).join(';'));
    await far.lists.add('a', [address(2)]);
    await cutOff(pair);
    await store.query(TABLES.map((table) => `DELETE FROM ${table}; INSERT INTO ${table} TABLE old_${table}`).join(';'));
    await near.lists.add('a', [address(3)]);
    await near.lists.add('a', [address(4)]);
    link.mend();
    await expect.poll(() => contentOf(far, 'a')).toEqual([1, 3, 4].map(address));
    expect(contentOf(near, 'a')).toEqual([1, 3, 4].map(address));
  });
});
