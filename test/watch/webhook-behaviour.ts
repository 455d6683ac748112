import { expect, test, vi } from 'vitest';
import { ANN, BOB, commitOf, failure, message, putOf, startWatch, TTL } from './support.js';

export function testWebhooks(newStore) {
  const start = async () => (await startWatch(await newStore())).webhooks;

  test('a webhook that is put again keeps its progress, outbox and lease, and its secret if asked', async () => {
    const webhooks = await start();
    const made = await webhooks.put(putOf('shop', { keepsSecret: true }), TTL);
    const { keepsSecret, holder, ...fields } = putOf('shop');
    expect(made).toEqual({
      isNew: true,
      webhook: { ...fields, revision: expect.any(Number), rewindTo: null, sender: null },
    });
    const { lease } = await webhooks.claim('shop', ANN, TTL);
    await webhooks.commit(lease, commitOf({ added: [message(1)] }), TTL);

    const changes = { url: 'https://new.example/', selection: 'other', secret: 'whsec_second', holder: BOB };
    const kept = await webhooks.put(putOf('shop', { ...changes, keepsSecret: true }), TTL);
    expect(kept).toMatchObject({
      isNew: false,
      webhook: { url: changes.url, selection: 'other', secret: 'whsec_first', progress: 'on', sender: ANN },
    });
    expect(kept.webhook.revision).toBeGreaterThan(made.webhook.revision);
    expect((await webhooks.put(putOf('shop', changes), TTL)).webhook.secret).toBe('whsec_second');
    expect(await webhooks.commit(lease, commitOf(), TTL)).not.toBeNull();
    expect(await webhooks.outbox('shop')).toEqual([message(1)]);
  });

  test('texts come back as they were given, also after a restart', async () => {
    const store = await newStore();
    const watch = await startWatch(store);
    const text = `'); \\' "é😀" $1 ? --\n`;
    const texts = { url: text, secret: text, selection: '', progress: text };
    await watch.webhooks.put(putOf('shop', texts), TTL);
    const { lease } = await watch.webhooks.claim('shop', { id: text, name: text }, TTL);
    await watch.webhooks.commit(lease, commitOf({ progress: text, added: [{ serial: 2 ** 50, data: text }] }), TTL);
    await watch.stop();
    const { webhooks } = await startWatch(store);
    expect(await webhooks.all()).toMatchObject([texts]);
    expect(await webhooks.outbox('shop')).toEqual([{ serial: 2 ** 50, data: text }]);
  });

  test('deleting takes the outbox and the lease, and a revision is never used again', async () => {
    const webhooks = await start();
    expect(await webhooks.delete('shop')).toBe(false);
    expect(await webhooks.rewind('shop', 1)).toBeNull();
    expect(await webhooks.claim('shop', ANN, TTL)).toBeNull();
    const { webhook } = await webhooks.put(putOf('shop'), TTL);
    const { lease } = await webhooks.claim('shop', ANN, TTL);
    await webhooks.commit(lease, commitOf({ added: [message(1)] }), TTL);
    expect(await webhooks.delete('shop')).toBe(true);
    expect(await webhooks.all()).toEqual([]);
    expect((await webhooks.put(putOf('shop'), TTL)).webhook.revision).toBeGreaterThan(webhook.revision);
    expect(await webhooks.commit(lease, commitOf({ added: [message(2)] }), TTL)).toBeNull();
    expect(await webhooks.outbox('shop')).toEqual([]);
  });

  test('a lease keeps others out until it runs out or is released', async () => {
    const webhooks = await start();
    expect((await webhooks.put(putOf('shop', { holder: ANN }), TTL)).webhook.sender).toEqual(ANN);
    expect(await webhooks.claim('shop', BOB, TTL)).toBeNull();
    const { lease } = await webhooks.claim('shop', ANN, 1);
    await expect.poll(() => webhooks.all()).toMatchObject([{ sender: null }]);
    expect(await webhooks.commit(lease, commitOf(), TTL)).toMatchObject({ sender: ANN });
    expect(await webhooks.claim('shop', BOB, TTL)).toBeNull();

    await webhooks.commit(lease, commitOf(), 1);
    await expect.poll(() => webhooks.all()).toMatchObject([{ sender: null }]);
    const taken = await webhooks.claim('shop', BOB, TTL);
    await webhooks.release(lease);
    expect(await webhooks.claim('shop', ANN, TTL)).toBeNull();
    await webhooks.release(taken.lease);
    expect(await webhooks.commit(taken.lease, commitOf(), TTL)).toBeNull();
    expect(await webhooks.claim('shop', ANN, TTL)).toMatchObject({ webhook: { sender: ANN } });
  });

  test("a void lease writes nothing, even if it is the same holder's", async () => {
    const webhooks = await start();
    await webhooks.put(putOf('shop'), TTL);
    const { revision } = await webhooks.rewind('shop', 5);
    const { lease } = await webhooks.claim('shop', ANN, TTL);
    await webhooks.commit(lease, commitOf({ added: [message(1)] }), TTL);
    const { webhook } = await webhooks.claim('shop', ANN, TTL);
    const stale = { progress: 'stale', added: [message(2)], removed: [1], rewoundAt: revision };
    expect(await webhooks.commit(lease, stale, 0)).toBeNull();
    expect(await webhooks.all()).toEqual([webhook]);
    expect(await webhooks.outbox('shop')).toEqual([message(1)]);
  });

  test("a commit of any size is safe to repeat, and touches no other webhook's outbox", async () => {
    const webhooks = await start();
    const leases = [];
    for (const name of ['shop', 'other']) {
      await webhooks.put(putOf(name), TTL);
      leases.push((await webhooks.claim(name, ANN, TTL)).lease);
    }
    await webhooks.commit(leases[1], commitOf({ added: [message(1)] }), TTL);
    const messages = Array.from({ length: 2500 }, (_, serial) => message(serial));
    const commit = commitOf({ added: messages.toReversed(), removed: messages.slice(0, 1200).map((m) => m.serial) });
    await webhooks.commit(leases[0], commit, TTL);
    await webhooks.commit(leases[0], commit, TTL);
    await webhooks.commit(leases[0], commitOf({ added: [{ serial: 1200, data: 'changed' }] }), TTL);
    expect(await webhooks.outbox('shop')).toEqual([{ serial: 1200, data: 'changed' }, ...messages.slice(1201)]);
    expect(await webhooks.outbox('other')).toEqual([message(1)]);
  });

  test('the earliest rewind stands until a sender has seen the latest', async () => {
    const webhooks = await start();
    await webhooks.put(putOf('shop'), TTL);
    const { lease } = await webhooks.claim('shop', ANN, TTL);
    const time = Date.now();
    const first = await webhooks.rewind('shop', time);
    expect(await webhooks.rewind('shop', time + 1)).toMatchObject({ rewindTo: time });
    const last = await webhooks.rewind('shop', time - 1);
    for (const [rewoundAt, rewindTo] of [
      [null, time - 1],
      [first.revision, time - 1],
      [last.revision, null],
    ]) {
      expect(await webhooks.commit(lease, commitOf({ rewoundAt }), TTL)).toMatchObject({ rewindTo });
    }
  });

  test('there may be 100 webhooks, with names like those of lists', async () => {
    const webhooks = await start();
    await expect(webhooks.put(putOf('a/b'), TTL)).rejects.toMatchObject(failure('malformed', /webhook name/));
    const puts = await Promise.allSettled(Array.from({ length: 105 }, (_, n) => webhooks.put(putOf(`hook${n}`), TTL)));
    expect(puts.flatMap(({ reason }) => reason ?? [])).toMatchObject(Array(5).fill(failure('tooLarge', / 100$/)));
    const names = (await webhooks.all()).map(({ name }) => name);
    expect(names).toEqual(names.toSorted());
    expect(await webhooks.put(putOf(names[0]), TTL)).toMatchObject({ isNew: false });
  });

  test('a listener hears of a change until it stops', async () => {
    const webhooks = await start();
    const listener = vi.fn();
    const stop = webhooks.onChange(listener);
    await webhooks.put(putOf('shop'), TTL);
    expect(listener).toHaveBeenCalled();
    stop();
    listener.mockClear();
    await webhooks.delete('shop');
    expect(listener).not.toHaveBeenCalled();
  });
}
