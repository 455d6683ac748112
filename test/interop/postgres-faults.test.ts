import { readFileSync } from 'node:fs';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  ANN,
  address,
  addresses,
  BOB,
  commitOf,
  contentOf,
  deletionsOf,
  failure,
  message,
  putOf,
  startWatch,
  TTL,
} from '../watch/support.js';
import { expectVersion1, fixture } from '../watch/version-1.js';
import { connectTo, cutOff, newStore, postgres, startNodes, startPair, TABLES, waitingIn } from './postgres-support.js';

describe('leases', () => {
  const startSender = async () => {
    const store = await newStore();
    const pair = await startPair(store);
    await pair.far.webhooks.put(putOf('shop'), TTL);
    return { ...pair, store, lease: (await pair.far.webhooks.claim('shop', ANN, 0)).lease };
  };

  test('of many claims at once, one wins', async () => {
    const nodes = await startNodes(await newStore(), 3);
    await nodes[0].webhooks.put(putOf('shop'), TTL);
    const claims = [...nodes, ...nodes].map(({ webhooks }, n) => webhooks.claim('shop', { id: `${n}`, name: '' }, TTL));
    expect((await Promise.all(claims)).filter(Boolean)).toHaveLength(1);
  });

  test('a commit that was waiting behind a claim writes nothing', async () => {
    const { store, near, far, lease } = await startSender();
    const blocker = await connectTo(store.databaseUrl);
    await blocker.query('BEGIN; SELECT FROM mempool_mesh_webhooks FOR UPDATE');
    const claim = near.webhooks.claim('shop', BOB, TTL);
    await expect.poll(() => waitingIn(store)).toHaveLength(1);
    const commit = far.webhooks.commit(lease, commitOf({ added: [message(1)] }), TTL);
    await expect.poll(() => waitingIn(store)).toHaveLength(2);
    await blocker.query('COMMIT');
    expect(await commit).toBeNull();
    expect(await claim).toMatchObject({ webhook: { progress: 'start', sender: BOB } });
    expect(await near.webhooks.outbox('shop')).toEqual([]);
  });

  test('a sender that stops in the middle of a commit holds nobody up', async () => {
    const { near, far, link, lease } = await startSender();
    const stopped = new Promise((resolve) => {
      link.passes = (chunk, server) => {
        if (!chunk.includes('mempool_mesh_outbox')) return true;
        server.write(chunk.subarray(0, -1), resolve);
        return false;
      };
    });
    far.webhooks.commit(lease, commitOf({ added: [message(1)] }), TTL).catch(() => {});
    await stopped;
    expect(await near.webhooks.claim('shop', BOB, TTL)).toMatchObject({ webhook: { progress: 'start' } });
    expect(await near.webhooks.delete('shop')).toBe(true);
  });

  test('a commit that arrives after a later one does not undo it', async () => {
    const { far, link, lease } = await startSender();
    const delayed = new Promise((resolve) => {
      link.passes = (chunk, server) => !chunk.includes('mempool_mesh_outbox') || resolve(() => server.write(chunk));
    });
    const late = far.webhooks.commit(lease, commitOf({ progress: 'early', added: [message(1)] }), TTL);
    const arrive = await delayed;
    link.mend();
    await far.webhooks.commit(lease, commitOf({ progress: 'later', removed: [1] }), TTL);
    arrive();
    await late;
    expect(await far.webhooks.all()).toMatchObject([{ progress: 'later' }]);
    expect(await far.webhooks.outbox('shop')).toEqual([]);
  });

  test('a commit does not wait for changes to lists', async () => {
    const { store, far, lease } = await startSender();
    const blocker = await connectTo(store.databaseUrl);
    await blocker.query('BEGIN; LOCK mempool_mesh_addresses');
    const adds = Array.from({ length: 12 }, (_, n) => far.lists.add('a', [address(n)]));
    await expect.poll(() => waitingIn(store)).not.toEqual([]);
    expect(await far.webhooks.commit(lease, commitOf(), TTL)).not.toBeNull();
    await blocker.query('COMMIT');
    await Promise.all(adds);
  });
});

describe('PostgreSQL', () => {
  const everyCall = ({ lists, webhooks }, lease) => [
    lists.sync(),
    lists.add('b', addresses(0, 100_000)),
    lists.remove('a', []),
    lists.delete('none'),
    webhooks.all(),
    webhooks.put(putOf('other'), TTL),
    webhooks.rewind('shop', 1),
    webhooks.delete('none'),
    webhooks.claim('other', ANN, TTL),
    webhooks.outbox('shop'),
    webhooks.commit(lease, commitOf(), TTL),
  ];

  test.each([
    ['stop', 'start'],
    ['freeze', 'thaw'],
  ])('after %s fails every call, the lists hold, and after %s all is well', async (fail, mend) => {
    const store = await newStore();
    const databaseUrl = store.databaseUrl.replace('@', ':hidden@');
    const lines = [];
    const log = pino({}, { write: (line) => lines.push(line) });
    const [watch, leaving] = await startNodes({ databaseUrl, log }, 2);
    await watch.lists.add('a', [address(1)]);
    await watch.webhooks.put(putOf('shop'), TTL);
    const { lease } = await watch.webhooks.claim('shop', ANN, TTL);

    await postgres[fail]();
    onTestFinished(() => postgres[mend]());
    const [outcomes, late] = await Promise.all([
      Promise.allSettled(everyCall(watch, lease)),
      startWatch({ databaseUrl, log }),
      leaving.stop(),
    ]);
    for (const { reason } of outcomes) expect(reason).toMatchObject(failure('unavailable', /^PostgreSQL at Data/));
    expect([watch.isAvailable, watch.problems]).toEqual([false, [expect.stringContaining('PostgreSQL')]]);
    expect(watch.lists.get('a').has(address(1))).toBe(true);
    expect(() => late.lists.get('a')).toThrow(expect.objectContaining(failure('unavailable')));
    expect([...lines, ...watch.problems].join()).not.toContain('hidden');

    await postgres[mend]();
    await expect.poll(() => [watch, late].flatMap(({ problems }) => problems)).toEqual([]);
    expect(contentOf(late, 'a')).toEqual([address(1)]);
    expect(await watch.webhooks.commit(lease, commitOf(), TTL)).not.toBeNull();
  });

  test('that restarts is listened to again', async () => {
    const store = await newStore();
    await startWatch(store);
    await postgres.restart();
    await expect.poll(() => store.query("SELECT 1 FROM pg_stat_activity WHERE query LIKE 'LISTEN%'")).toHaveLength(1);
  });

  test.each(['DROP TABLE', 'TRUNCATE'])('that is emptied by %s has no lists, and takes new ones', async (command) => {
    const store = await newStore();
    const pair = await startPair(store);
    const { near, far, link } = pair;
    await far.lists.add('a', [address(1)]);
    const deleted = deletionsOf(far);
    await near.stop();
    await cutOff(pair);
    await store.query(`${command} ${TABLES}`);
    link.mend();
    await expect.poll(() => deleted).toEqual(['a']);
    await far.lists.add('a', [address(2)]);
    expect(contentOf(far, 'a')).toEqual([address(2)]);
  });

  test('with tables of a later version is refused, also by a node that is running', async () => {
    const store = await newStore();
    const running = await startWatch(store);
    await store.query("UPDATE mempool_mesh_counters SET value = 2 WHERE name = 'version'");
    for (const watch of [running, await startWatch(store)]) {
      await expect.poll(() => watch.problems).toEqual([expect.stringContaining('format 2, from a later release')]);
      await expect(watch.lists.add('a', [])).rejects.toMatchObject(failure('unavailable', /format 2/));
    }
    expect(await store.query('TABLE mempool_mesh_lists')).toEqual([]);
  });

  test('with tables of version 1 opens whole', async () => {
    const store = await newStore();
    await store.query(readFileSync(fixture('version-1.sql'), 'utf8'));
    await expectVersion1(store);
  });
});
