import { expect, test } from 'vitest';
import { address, addresses, contentOf, DAY, deletionsOf, failure, setDate, startWatch } from './support.js';

/** `newStore` gives the options of a watch on an empty store, and `query` to look into that store. */
export function testLists(newStore) {
  test('a change holds at once, counts each address once, and is there after a restart', async () => {
    const store = await newStore();
    const watch = await startWatch(store);
    const { lists } = watch;
    expect(await lists.add('b', [...addresses(0, 10_000), address(7)])).toEqual({ name: 'b', size: 10_000 });
    const list = lists.get('b');
    expect(await lists.add('b', addresses(9999, 2))).toEqual({ name: 'b', size: 10_001 });
    expect(await lists.remove('b', [0, 0, 20_000].map(address))).toEqual({ name: 'b', size: 10_000 });
    expect([0, 1, 10_000, 20_000].map((number) => list.has(address(number)))).toEqual([false, true, true, false]);
    expect(list.has(address(20_000), 0)).toBe(false);
    expect(await lists.add('a', [])).toEqual({ name: 'a', size: 0 });
    expect(lists.get('a').has(address(1))).toBe(false);
    expect(watch).toMatchObject({ isAvailable: true, problems: [] });

    await watch.stop();
    const again = await startWatch(store);
    expect(again.lists.sizes()).toEqual([
      { name: 'a', size: 0 },
      { name: 'b', size: 10_000 },
    ]);
    expect(contentOf(again, 'b')).toEqual(addresses(0, 10_001));
    expect(again.lists.get('b').addressesIfFew(10_000)).toBeNull();
  });

  test('bad input is refused, and changes nothing', async () => {
    const { lists } = await startWatch(await newStore());
    for (const name of ['', '-a', 'a b', "a'", 'a\n', 'a'.repeat(65)]) {
      await expect(lists.add(name, [])).rejects.toMatchObject(failure('malformed', /^invalid list name/));
    }
    await expect(lists.add('a', [address(1), '0x12'])).rejects.toMatchObject(failure('malformed', /"0x12"/));
    await expect(lists.remove('a', [address(1)])).rejects.toMatchObject(failure('notFound', /no list "a"/));
    expect(await lists.delete('a')).toBe(false);
    await lists.add('other', [address(1)]);
    await expect(lists.remove('a', [address(1)])).rejects.toMatchObject(failure('notFound'));
    expect(() => lists.get('a')).toThrow(expect.objectContaining(failure('notFound')));
    expect(lists.sizes()).toEqual([{ name: 'other', size: 1 }]);
  });

  test('MaxWatchedAddresses counts what is really new in all lists, and a lower one still loads everything', async () => {
    const store = await newStore();
    const watch = await startWatch({ ...store, maxAddresses: 10 });
    const { lists } = watch;
    await lists.add('a', addresses(0, 8));
    await expect(lists.add('b', addresses(0, 3))).rejects.toMatchObject(
      failure('tooLarge', /MaxWatchedAddresses.* 10 /),
    );
    await expect(lists.add('a', addresses(0, 11))).rejects.toMatchObject(failure('tooLarge'));
    expect(await lists.add('a', [...addresses(0, 10), address(9)])).toMatchObject({ size: 10 });
    await lists.remove('a', [address(0)]);
    await lists.add('c', [address(0)]);
    await expect(lists.add('a', [address(0)])).rejects.toMatchObject(failure('tooLarge'));

    await watch.stop();
    const small = await startWatch({ ...store, maxAddresses: 2 });
    expect(small.lists.sizes().map(({ name, size }) => name + size)).toEqual(['a9', 'c1']);
    expect(await small.lists.add('a', addresses(1, 9))).toMatchObject({ size: 9 });
    await small.lists.delete('a');
    expect(await small.lists.add('c', [address(1)])).toMatchObject({ size: 2 });
  });

  test('there may be 1,000 lists', async () => {
    const store = await newStore();
    const first = await startWatch(store);
    await first.lists.add('first', []);
    await first.stop();
    await store.query(`INSERT INTO mempool_mesh_lists
      WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < 998)
      SELECT id, 'list' || id, 0, 0 FROM ids`);
    const { lists } = await startWatch(store);
    await lists.add('last', []);
    await expect(lists.add('more', [])).rejects.toMatchObject(failure('tooLarge', /lists.* 1000/));
    expect(await lists.add('last', [address(1)])).toMatchObject({ size: 1 });
    await lists.delete('first');
    expect(await lists.add('more', [])).toMatchObject({ size: 0 });
  });

  test('a removed address counts for what began before, through a restart and for seven days', async () => {
    const store = await newStore();
    const first = await startWatch(store);
    const removedAt = Date.now();
    setDate(removedAt);
    await first.lists.add('a', addresses(0, 3));
    await first.lists.remove('a', addresses(0, 2));
    await first.lists.add('a', [address(1)]);
    const answersOf = ({ lists }) =>
      [undefined, removedAt + 1, removedAt].map((since) => lists.get('a').has(address(0), since));
    expect(answersOf(first)).toEqual([false, false, true]);

    setDate(removedAt + 6.9 * DAY);
    await first.lists.remove('a', [address(0)]);
    await first.stop();
    const second = await startWatch(store);
    expect(answersOf(second)).toEqual([false, false, true]);

    setDate(removedAt + 7.1 * DAY);
    await expect.poll(() => contentOf(second, 'a')).toEqual(addresses(1, 2));
    await second.stop();
    await expect.poll(() => storedAfterRun(store, 'SELECT 1 FROM mempool_mesh_addresses')).toHaveLength(2);
  });

  test('at most MaxWatchedAddresses removed ones are kept, and the oldest go first', async () => {
    const store = { ...(await newStore()), maxAddresses: 10 };
    const watch = await startWatch(store);
    for (let round = 0; round < 5; round++) {
      await watch.lists.add(`list${round % 2}`, addresses(4 * round, 4));
      await watch.lists.remove(`list${round % 2}`, addresses(4 * round, 4));
    }
    const keptBy = (node) => [...contentOf(node, 'list0'), ...contentOf(node, 'list1')].sort();
    expect(keptBy(watch)).toEqual(addresses(10, 10));
    await watch.stop();
    await expect.poll(() => storedAfterRun(store, 'SELECT 1 FROM mempool_mesh_addresses')).toHaveLength(10);
    expect(keptBy(await startWatch({ ...store, maxAddresses: 100 }))).toEqual(addresses(10, 10));
  });

  test('a deleted list is empty and is told of, and its object follows a new list of that name', async () => {
    const store = await newStore();
    const watch = await startWatch(store);
    const { lists } = watch;
    lists.onDeleted(() => {
      throw new Error('a listener with a bug');
    });
    const deleted = deletionsOf(watch);
    await lists.add('a', addresses(0, 10_000));
    await lists.remove('a', [address(0)]);
    const list = lists.get('a');
    expect(await lists.delete('a')).toBe(true);
    expect(deleted).toEqual(['a']);
    expect([list.has(address(0), 0), list.has(address(1), 0), list.addressesIfFew(1)]).toEqual([false, false, []]);
    expect(lists.sizes()).toEqual([]);

    await lists.add('a', [address(5)]);
    expect(list.addressesIfFew(1)).toEqual([address(5)]);
    expect(deleted).toEqual(['a']);
    await watch.stop();
    const rows = 'SELECT 1 FROM mempool_mesh_addresses UNION ALL SELECT 1 FROM mempool_mesh_lists';
    await expect.poll(() => storedAfterRun(store, rows)).toHaveLength(2);
  });

  test('old revisions are swept', async () => {
    const store = await newStore();
    const watch = await startWatch(store);
    await watch.lists.add('a', [address(1)]);
    await watch.stop();
    await store.query("UPDATE mempool_mesh_counters SET value = 200000 WHERE name = 'lists'");
    const later = await startWatch(store);
    await later.lists.add('a', [address(2)]);
    await later.stop();
    await expect.poll(() => storedAfterRun(store, 'SELECT 1 FROM mempool_mesh_revisions')).toHaveLength(1);
    expect(contentOf(await startWatch(store), 'a')).toEqual(addresses(1, 2));
  });

  test('a list that has lost addresses in the store is never shown, and can be deleted', async () => {
    const store = await newStore();
    const first = await startWatch(store);
    await first.lists.add('a', addresses(0, 3));
    await first.stop();
    await store.query('DELETE FROM mempool_mesh_addresses');
    const watch = await startWatch(store);
    expect(watch.problems).toEqual([expect.stringContaining('0 addresses for the list "a", which should have 3')]);
    expect(() => watch.lists.get('a')).toThrow(expect.objectContaining(failure('unavailable')));
    await watch.lists.delete('a');
    expect(watch).toMatchObject({ isAvailable: true, problems: [] });
  });

  test('after stop, calls fail', async () => {
    const watch = await startWatch(await newStore());
    await watch.stop();
    await expect(watch.lists.add('a', [])).rejects.toMatchObject(failure('unavailable', /stopping/));
    expect(watch.isAvailable).toBe(false);
  });
}

/** A node sweeps when it starts, and a lone node's file can be read only while it is stopped. */
async function storedAfterRun(store, query) {
  const watch = await startWatch(store);
  await watch.lists.sync();
  await watch.lists.sync();
  await watch.stop();
  return store.query(query);
}
