import { getEventListeners } from 'node:events';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LONGEST_HOLD } from '../../src/client/connection.js';
import { MAX_WAITING } from '../../src/client/inbox.js';
import { MempoolClient } from '../../src/client/index.js';
import { event, scriptedNode } from './scripted-node.js';
import { take } from './take.js';

/** For tests that wait out a heartbeat. A busy machine may cause a needless reconnection, which they allow for. */
const QUICK = { timeout: 300 };

function follow(nodes, options = {}, clientOptions = {}) {
  const urls = nodes.map((node) => node.url);
  const stream = new MempoolClient(urls, clientOptions).events(options);
  onTestFinished(() => stream.close());
  return stream;
}

const takeIds = async (stream, count) => (await take(stream, count)).map(({ id }) => id);

describe('resuming', () => {
  test('has a cursor to resume from before any event has come', async () => {
    const a = await scriptedNode();
    const b = await scriptedNode({ onSubscribe: (session) => session.emit(event('PENDING', 'x')) });
    const stream = follow([a, b]);
    await stream.ready;
    expect(stream.cursor).toBe('start');
    a.stop();

    expect(await takeIds(stream, 1)).toEqual(['PENDING x']);
    expect(b.sessions[0].variables.after).toBe('start');
  });

  test('keeps the cursor fresh while the filter is quiet, but behind any event that is unread', async () => {
    const node = await scriptedNode();
    const stream = follow([node], {}, QUICK);
    await stream.ready;
    const advance = (session) => {
      session.cursor = 'quiet';
    };
    node.onSubscribe = advance;
    advance(node.sessions.at(-1));
    await expect.poll(() => stream.cursor).toBe('quiet');

    const tell = (session) => {
      session.emit(event('PENDING', 'x'));
      session.send({ type: 'pong', payload: { cursors: { [session.id]: 'later' } } });
      session.socket.close(1001);
    };
    node.onSubscribe = (session) => session.variables.after === 'later' || tell(session);
    tell(node.sessions.at(-1));
    await expect.poll(() => node.sessions.at(-1).variables.after).toBe('later');
    expect(stream.cursor).toBe('quiet');
    expect(await takeIds(stream, 1)).toEqual(['PENDING x']);
    expect(stream.cursor).toBe('later');
  });

  test('leaves a socket that is open but silent, and says why', async () => {
    const frozen = await scriptedNode({
      onSubscribe(session) {
        session.emit(event('PENDING', 'x'));
        session.cursor = null;
      },
    });
    const b = await scriptedNode({ onSubscribe: (session) => session.emit(event('CONFIRMED', 'x')) });
    const statuses = [];
    const stream = follow([frozen, b], { onStatus: (status) => statuses.push(status) }, { timeout: 1_000 });

    expect(await takeIds(stream, 2)).toEqual(['PENDING x', 'CONFIRMED x']);
    expect(statuses).toMatchObject([
      { connected: true, url: frozen.url },
      { connected: false, url: frozen.url, error: { message: expect.stringContaining('silent') } },
      { connected: true, url: b.url },
    ]);
    await expect.poll(() => frozen.sessions[0].closed).toBe(true);
  });

  test('moves from a node that reports itself unhealthy to one that does not', async () => {
    const [a, b] = [await scriptedNode(), await scriptedNode()];
    const c = await scriptedNode({ onSubscribe: (session) => session.emit(event('CONFIRMED', 'x')) });
    a.health = b.health = 503;
    expect(await takeIds(follow([a, b, c], {}, QUICK), 1)).toEqual(['CONFIRMED x']);
  });

  test.each([
    ['closes for slowness', (session) => session.socket.close(1013, 'too slow')],
    ['ends the subscription', (session) => session.send({ type: 'complete', id: session.id })],
    ['sends what is not JSON', (session) => session.socket.send('<html>')],
    ['sends half an event', (session) => session.send({ type: 'next', payload: { data: { txEvents: {} } } })],
  ])('resumes when the node %s', async (_, misbehave) => {
    const node = await scriptedNode({
      onSubscribe(session, count) {
        session.emit(event('PENDING', count));
        if (count === 1) misbehave(session);
      },
    });
    expect(await takeIds(follow([node]), 2)).toEqual(['PENDING 1', 'PENDING 2']);
    expect(node.sessions[1].variables.after).toBe('after PENDING 1');
  });

  test('hangs up on behalf of a slow reader, and resumes when it has caught up', async () => {
    const input = 'f'.repeat(MAX_WAITING / 20);
    const log = Array.from({ length: 50 }, (_, hash) => event('PENDING', hash, { tx: { input } }));
    const node = await scriptedNode({
      onSubscribe(session) {
        session.emit(...log.slice(log.findIndex(({ cursor }) => cursor === session.variables.after) + 1));
      },
    });
    const stream = follow([node]);
    await expect.poll(() => node.sessions[0]?.closed).toBe(true);
    expect(node.sessions).toHaveLength(1);

    expect(await takeIds(stream, 50)).toEqual(log.map(({ id }) => id));
    expect(node.sessions[1].variables.after).toBe('after PENDING 19');
  });

  test('passes on only the kinds asked for, and tells a return from a repeat', async () => {
    const again = (kind, lap) => event(kind, 'x', { id: `${kind} ${lap}` });
    const a = await scriptedNode({ onSubscribe: (session) => session.emit(again('PENDING', 0)) });
    const b = await scriptedNode({
      onSubscribe: (session) => session.emit(again('PENDING', 1), again('DROPPED', 2), again('PENDING', 3)),
    });
    const stream = follow([a, b], { kinds: ['PENDING'] });
    expect(await takeIds(stream, 1)).toEqual(['PENDING 0']);
    a.stop();
    expect(await takeIds(stream, 1)).toEqual(['PENDING 3']);
    expect(b.sessions[0].variables.kinds).toContain('DROPPED');
    expect(b.sessions[0].variables.kinds).not.toContain('CONFIRMED');
  });

  test('selects less from a node of an older release', async () => {
    const refusal = { message: 'Cannot query field "time" on type "Inclusion".', extensions: { code: 'BAD_INPUT' } };
    const node = await scriptedNode({
      onSubscribe(session) {
        if (!session.query.includes('gasUsed')) return session.emit(event('PENDING', 'x'));
        session.isHeld = true;
        session.send({ type: 'error', id: session.id, payload: [refusal] });
      },
    });
    expect(await takeIds(follow([node]), 1)).toEqual(['PENDING x']);
  });
});

describe('a node that is too old for the filter', () => {
  const filter = { list: 'customers' };
  const older = () =>
    scriptedNode({
      onSubscribe(session) {
        const message = session.query.includes('matched')
          ? 'Cannot query field "matched" on type "TxEvent".'
          : 'Variable "$filter" got invalid value { list: "customers" }; Field "list" is not defined by type "TxFilter".';
        session.isHeld = true;
        session.send({ type: 'error', id: session.id, payload: [{ message, extensions: { code: 'BAD_INPUT' } }] });
      },
    });

  test('is passed over, also while a newer one loads its lists', async () => {
    const newer = await scriptedNode({
      onSubscribe: (session, count) =>
        count === 1 ? session.refuse('UNAVAILABLE') : session.emit(event('PENDING', 'x')),
    });
    expect(await takeIds(follow([await older(), newer], { filter }), 1)).toEqual(['PENDING x']);
  });

  test('ends the stream if there is no other', async () => {
    const tooOld = { code: 'UNAVAILABLE', message: expect.stringContaining('too old') };
    await expect(follow([await older()], { filter }).next()).rejects.toMatchObject(tooOld);
  });
});

describe('a node that is not ready', () => {
  const holding = {
    onSubscribe(session) {
      session.isHeld = true;
    },
  };

  test('is not taken for silent while it holds the subscription', async () => {
    const node = await scriptedNode(holding);
    const ready = vi.fn();
    const stream = follow([node], { after: 'old' }, QUICK);
    stream.ready.then(ready);
    // That many pings span several heartbeats.
    await expect.poll(() => node.sessions.at(-1)?.pings).toBeGreaterThan(10);
    expect(ready).not.toHaveBeenCalled();
    node.sessions.at(-1).isHeld = false;
    await stream.ready;
  });

  test('is left for another once it has held it too long', async () => {
    const [a, b] = [await scriptedNode(holding), await scriptedNode()];
    const stream = follow([a, b], { after: 'old' });
    await expect.poll(() => a.sessions[0]?.pings).toBeGreaterThan(0);
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + LONGEST_HOLD);
    onTestFinished(() => clock.mockRestore());
    await stream.ready;
    expect(b.sessions[0].variables.after).toBe('old');
  });

  test('is tried until it serves, and the stream is not ready before', async () => {
    const node = await scriptedNode({
      onSubscribe(session, count) {
        if (count > 4) return;
        session.cursor = null;
        session.socket.close(1013, 'UNAVAILABLE: no Ethereum node');
      },
    });
    const codes = [];
    await follow([node], { onStatus: ({ error }) => error && codes.push(error.code) }).ready;
    expect(codes).toEqual(Array(4).fill('UNAVAILABLE'));
  });
});

describe('an expired cursor', () => {
  const expired = { onSubscribe: (session) => session.refuse('CURSOR_EXPIRED') };

  test('is tried on the other nodes, since this one may have just restarted', async () => {
    const restarted = await scriptedNode(expired);
    const b = await scriptedNode({ onSubscribe: (session) => session.emit(event('PENDING', 'x')) });
    expect(await takeIds(follow([restarted, b], { after: 'old' }), 1)).toEqual(['PENDING x']);
    expect(b.sessions[0].variables.after).toBe('old');
  });

  test('is tried again on one URL, which may be a load balancer', async () => {
    const balancer = await scriptedNode({
      onSubscribe: (session, count) =>
        count < 3 ? session.refuse('CURSOR_EXPIRED') : session.emit(event('PENDING', 1)),
    });
    expect(await takeIds(follow([balancer], { after: 'old' }), 1)).toEqual(['PENDING 1']);
  });

  test('is tried on the other nodes when a running stream comes to a gap, but not for ever', async () => {
    const comesToGap = {
      onSubscribe(session, count) {
        session.emit(event('PENDING', 'x', { cursor: `before the gap ${count}` }));
        session.refuse('CURSOR_EXPIRED');
      },
    };
    const [a, b] = [await scriptedNode(comesToGap), await scriptedNode(comesToGap)];
    const stream = follow([a, b]);
    expect(await takeIds(stream, 1)).toEqual(['PENDING x']);
    await expect(stream.next()).rejects.toMatchObject({ code: 'CURSOR_EXPIRED' });
    expect(b.sessions[0].variables.after).toBe('before the gap 1');
  });

  test('waits for a node that is restarting, when the other cannot even read it', async () => {
    const refusal = { message: 'invalid cursor: it is not from an event', extensions: { code: 'BAD_INPUT' } };
    const older = await scriptedNode({
      onSubscribe(session) {
        session.cursor = null;
        session.send({ type: 'error', id: session.id, payload: [refusal] });
      },
    });
    const restarting = await scriptedNode({
      onSubscribe: (session, count) => (count > 4 ? session.emit(event('PENDING', 'x')) : session.socket.terminate()),
    });
    const stream = follow([older, restarting], { after: 'newer' }, { timeout: 60_000 });
    expect(await takeIds(stream, 1)).toEqual(['PENDING x']);
  });

  test('is thrown, after the events that did arrive, when no node will take it', async () => {
    const a = await scriptedNode({
      onSubscribe(session) {
        session.emit(event('PENDING', 'x'));
        session.socket.close(1001);
      },
    });
    const stream = follow([a, await scriptedNode(expired)], {}, { timeout: 1_000 });
    await expect.poll(() => a.sessions[0]?.closed).toBe(true);
    a.stop();

    expect(await takeIds(stream, 1)).toEqual(['PENDING x']);
    await expect(stream.next()).rejects.toMatchObject({ name: 'MempoolError', code: 'CURSOR_EXPIRED' });
  });
});

describe('ending', () => {
  test('fails if no node has ever answered, and keeps trying if one has', async () => {
    const node = await scriptedNode();
    let failures = 0;
    const started = follow([node], { onStatus: ({ connected }) => connected || failures++ });
    await started.ready;
    node.stop();

    const late = follow([node]);
    const unreachable = { code: 'UNREACHABLE', message: expect.stringContaining('ECONNREFUSED') };
    await expect(late.ready).rejects.toMatchObject(unreachable);
    await expect(late.next()).rejects.toMatchObject(unreachable);
    await expect.poll(() => failures).toBeGreaterThan(4);
  });

  test('throws the reason of an aborted signal, and hangs up', async () => {
    const node = await scriptedNode();
    const controller = new AbortController();
    const stream = follow([node], { signal: controller.signal });
    await stream.ready;
    const next = stream.next();
    controller.abort(new Error('enough'));

    await expect(next).rejects.toThrow('enough');
    await expect(follow([node], { signal: controller.signal }).ready).rejects.toThrow('enough');
    await expect.poll(() => node.sessions.map(({ closed }) => closed)).toEqual([true]);
  });

  test('hangs up, and lets go of the signal, when the loop is left', async () => {
    const node = await scriptedNode({ onSubscribe: (session) => session.emit(event('PENDING', 'x')) });
    const { signal } = new AbortController();
    for await (const _ of follow([node], { signal })) break;

    await expect.poll(() => node.sessions[0].closed).toBe(true);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('ends a waiting loop quietly when closed, even before it has connected', async () => {
    const stream = follow([await scriptedNode()]);
    const next = stream.next();
    stream.close();
    expect(await next).toEqual({ done: true, value: undefined });
    await stream.ready;
  });
});
