import { describe, expect, test } from 'vitest';
import { KIB } from '../../src/mesh/limits.js';
import { recoverAll } from '../../src/mesh/recover.js';
import { Replicator } from '../../src/mesh/replicator.js';
import { decodeMessage, encodeMessage } from '../../src/mesh/wire.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { bytesOf, hashOf } from '../../src/tx/index.js';
import { Network, randomFrom, STEP } from '../simulation/network.js';
import { blockAfter, CHAIN_ID, signedTx } from '../support/txs.js';
import { fakeHash, heldBy, manyTxs, recordedLog, richPool } from './support.js';

// Replication on the simulation's clock, for what depends on time: rates, floods, expiry and replays.

const PEER_TIMEOUT = 10_000;
const [alice, bob] = ['alice', 'bob'].map((sender) => signedTx(sender));

function createWorld(peerTimeout = PEER_TIMEOUT) {
  const random = randomFrom(1);
  const network = new Network(random);
  network.weather = { loss: 0, duplication: 0, delay: 0 };
  const later = (value) => new Promise((resolve) => network.after(0, () => resolve(value)));
  return {
    network,
    gossipOf: (id) =>
      network.history.filter(({ author }) => author === id).map(({ bytes }) => decodeMessage(bytes, 256 * KIB)),
    async pass(time) {
      for (let passed = 0; passed < time; passed += STEP) {
        for (const node of network.nodes.values()) node.replicator.tick();
        await network.step();
      }
    },
    start(id, pool = richPool()) {
      const { log, lines } = recordedLog();
      const requests = [];
      const surroundings = {
        now: () => network.now,
        random: () => random.below(2 ** 32),
        pause: (delay = 0) => new Promise((resolve) => network.after(delay, resolve)),
        publish: (bytes) => network.publish(id, bytes),
        request(peer, bytes) {
          requests.push(decodeMessage(bytes, 256 * KIB).kind);
          return network.request(id, peer, bytes);
        },
        disconnect() {},
        recover: (signed) => later(recoverAll(signed, CHAIN_ID)),
      };
      const replicator = new Replicator({
        pool,
        log,
        surroundings,
        name: id,
        peerTimeout,
        isHealthy: () => true,
      });
      const node = {
        pool,
        lines,
        requests,
        replicator,
        hear: (...message) => replicator.hear(...message),
        answer: (...request) => replicator.answer(...request),
        hold(txs, { listed = 'pending', firstSeenAt = network.now } = {}) {
          const holdings = txs.map((tx) => ({ hash: tx.hash, listed, firstSeenAt, tx }));
          pool.hold(LOCAL, holdings, network.now);
        },
      };
      network.nodes.set(id, node);
      return node;
    },
  };
}

async function startPair() {
  const world = createWorld();
  const [a, b] = [world.start('a'), world.start('b')];
  await world.pass(1000);
  return { ...world, a, b, batchesOf: (id) => world.gossipOf(id).filter(({ kind }) => kind === 'batch') };
}

describe('announcing', () => {
  test('sends at once when idle, and batches under load', async () => {
    const { a, b, pass, batchesOf } = await startPair();
    const txs = manyTxs(500);
    a.hold([txs[0]]);
    expect(batchesOf('a')).toHaveLength(1);
    for (const tx of txs) a.hold([tx]);
    await pass(500);
    expect(batchesOf('a').length).toBeLessThan(70);
    expect(b.pool.view.size('pending')).toBe(500);
    expect(b.requests).not.toContain('get-bodies');
  });

  test('batches more in a larger mesh, so that what each node hears stays bounded', async () => {
    const { start, pass, gossipOf } = createWorld();
    const ids = Array.from({ length: 16 }, (_, index) => `node ${index}`);
    const nodes = ids.map((id) => start(id));
    await pass(3000);
    const txs = manyTxs(2000 / STEP);
    for (const tx of txs) {
      for (const node of nodes) node.hold([tx]);
      await pass(STEP);
    }
    const heard = ids.slice(1).flatMap((id) => gossipOf(id).filter(({ kind }) => kind === 'batch'));
    // Two seconds at 256, and each sender's burst.
    expect(heard.length).toBeLessThanOrEqual(2 * 256 + 5 * ids.length);
    await pass(200);
    for (const id of ids.slice(1)) expect(heldBy(nodes[0].pool, id)).toHaveLength(txs.length);
  });

  test('beats less often in a large idle mesh, but as soon as ever after a batch', async () => {
    const { start, pass, gossipOf } = createWorld(30_000);
    const [a] = Array.from({ length: 17 }, (_, index) => start(`node ${index}`));
    const beats = () => gossipOf('node 0').filter(({ kind }) => kind === 'heartbeat');
    await pass(8000 + STEP);
    const before = beats().at(-1);
    expect(before.time - beats().at(-2).time).toBe(4000);
    a.hold([alice]);
    await pass(2000);
    expect(beats().at(-1)).toMatchObject({ seq: 1, time: before.time + 2000 });
  });

  test('leaves out a body that the mesh has carried, and never repeats what it heard', async () => {
    const { a, b, pass, batchesOf } = await startPair();
    a.hold([alice], { listed: 'queued' });
    await pass(200);
    const holdingsOf = (id) => batchesOf(id).flatMap(({ held }) => held);
    expect(holdingsOf('b')).toEqual([]);
    a.hold([alice]);
    b.hold([alice]);
    const hasBody = (id) => holdingsOf(id).map(({ body }) => body !== null);
    expect([hasBody('a'), hasBody('b')]).toEqual([[true, false], [false]]);
  });

  test('takes turns with large bodies while copies cross, and still sends one that nobody else has', async () => {
    const { a, b, start, pass, batchesOf } = await startPair();
    const nodes = [a, b];
    const txs = manyTxs(70, { data: new Uint8Array(4000) });
    const copiesOf = ({ hash }) =>
      [...'abcde'].flatMap(batchesOf).filter(({ held }) => held.some((each) => each.hash === hash && each.body)).length;
    const copiesWhenAllSee = async (shared) => {
      for (const tx of shared) {
        for (const node of nodes) node.hold([tx]);
        await pass(8 * STEP);
      }
      return shared.map(copiesOf);
    };
    expect(await copiesWhenAllSee(txs.splice(0, 20)), 'in a small mesh').toEqual(Array(20).fill(2));

    nodes.push(...['c', 'd', 'e'].map((id) => start(id)));
    await pass(31_000);
    const copies = await copiesWhenAllSee(txs.splice(0, 30));
    expect(copies[0]).toBe(5);
    expect(copies.filter((count) => count === 1).length).toBeGreaterThan(15);

    a.hold([alice]);
    expect(copiesOf(alice), 'a small one').toBe(1);
    let waits = 0;
    for (const tx of txs.splice(0, 6)) {
      a.hold([tx]);
      // A subscriber is told only once peers have the body, since this node might die before they could ask for it.
      expect(a.replicator.hasSent(a.pool.version)).toBe(copiesOf(tx) === 1);
      waits += 1 - copiesOf(tx);
      await pass(10 * STEP);
      expect([copiesOf(tx), b.pool.view.get(tx.hash)?.status]).toEqual([1, 'pending']);
    }
    expect(waits).toBeGreaterThan(0);
    expect([...a.requests, ...b.requests]).not.toContain('get-bodies');
  });

  test('keeps a transaction without signed bytes out of both gossip and pulls', async () => {
    const { a, start, pass, batchesOf } = await startPair();
    a.hold([{ ...alice, raw: null }, bob]);
    const late = start('late');
    await pass(4000);
    expect(batchesOf('a').flatMap(({ held }) => held.map(({ hash }) => hash))).toEqual([bob.hash]);
    expect(heldBy(late.pool, 'a')).toEqual([bob.hash]);
  });

  test('lets peers pull a cold load, and keeps announcing single transactions meanwhile', async () => {
    const { a, b, pass, batchesOf } = await startPair();
    const hashes = Array.from({ length: 60_000 }, (_, index) => fakeHash(index));
    for (let start = 0; start < hashes.length; start += 1000) {
      const slice = hashes
        .slice(start, start + 1000)
        .map((hash) => ({ hash, listed: 'pending', firstSeenAt: 0, tx: null }));
      a.pool.hold(LOCAL, slice, 0);
      if (start % 4000 === 0) await pass(STEP);
    }
    a.hold([alice]);
    await pass(200);
    expect(b.pool.view.get(alice.hash)?.status).toBe('pending');
    expect(batchesOf('a').flatMap(({ held }) => held).length).toBeLessThan(15_000);
    await pass(20_000);
    expect(heldBy(b.pool, 'a')).toHaveLength(60_001);
  });
});

describe('receiving', () => {
  test('a body that several peers send at once is recovered once, and a known one not at all', async () => {
    const { a, b, start, pass } = await startPair();
    const c = start('c');
    await pass(3000);
    c.hold([bob]);
    for (const node of [a, b]) node.hold([alice, bob]);
    await pass(200);
    expect(c.pool.view.get(alice.hash).sightings).toHaveLength(2);
    expect(c.replicator.verifier.recoveries).toBe(1);
  });

  test('first-seen times are neither in the future nor older than a week', async () => {
    const { a, b, network, pass } = await startPair();
    a.hold([alice], { firstSeenAt: 2 ** 50 });
    a.hold([bob], { firstSeenAt: 0 });
    await pass(200);
    const ageOf = (tx) => network.now - b.pool.view.get(tx.hash).sightings[0].at;
    expect(ageOf(alice)).toBeGreaterThanOrEqual(0);
    expect(ageOf(bob)).toBeLessThan(7 * 24 * 3_600_000 + 1000);
  });

  test('a catch-up slows, but does not stop, while our Ethereum node is behind with its checks', async () => {
    const { start, pass } = createWorld();
    start('a').hold(manyTxs(9000));
    const pool = new Pool({ pendingSize: 10_000, queuedSize: 10_000, dropGracePeriod: 0 });
    pool.applyBlock(blockAfter(null), 0);
    start('slow', pool);
    await pass(2000);
    expect(pool.unchecked).toBeGreaterThan(5000);
    expect(pool.unchecked).toBeLessThan(7500);
    await pass(10_000);
    expect(pool.unchecked).toBe(9000);
  });

  test('a false body in an answer is left out and counts against the peer', async () => {
    const { a, start, pass } = await startPair();
    const body = bytesOf(bob).subarray(0, 50);
    a.hold([alice, { ...bob, hash: hashOf(body), raw: body.toString('latin1') }]);
    await pass(4000);
    const late = start('late');
    await pass(4000);
    expect(heldBy(late.pool, 'a')).toEqual([alice.hash]);
    for (let offences = 1; offences < 5; offences++) await late.hear('a', 'a', Uint8Array.of(0xc1));
    expect(late.replicator.conduct.isCutOff('a')).toBe(true);
  });

  test('a cursor works once', async () => {
    const { a } = await startPair();
    a.hold([alice]);
    const ask = (cursor) => decodeMessage(a.answer('b', encodeMessage({ kind: 'get-page', cursor })), 256 * KIB);
    const { next } = ask(null);
    expect([ask(next).kind, ask(next).kind]).toEqual(['page', 'refused']);
  });

  test("an abandoned pull is let go, and a neighbour's many pulls end only its own", async () => {
    const { start, network } = createWorld();
    const a = start('a');
    a.hold([alice]);
    const ask = (via, cursor) => decodeMessage(a.answer(via, encodeMessage({ kind: 'get-page', cursor })), 256 * KIB);
    const modest = ask('modest', null).next;
    const greedy = Array.from({ length: 17 }, () => ask('greedy', null).next);
    expect([greedy[0], greedy[1], modest].map((cursor) => ask('relay', cursor).kind)).toEqual([
      'refused',
      'page',
      'page',
    ]);

    const wait = (seconds) => {
      for (let second = 0; second < seconds; second++) {
        network.now += 1000;
        a.replicator.tick();
      }
    };
    wait(299);
    expect(ask('greedy', greedy[2]).kind).toBe('page');
    wait(1);
    expect(ask('greedy', greedy[3]).kind).toBe('refused');
  });
});

describe('restarts and time', () => {
  test('replays of an older boot, its goodbye included, change nothing', async () => {
    const { a, b, network, start, pass } = await startPair();
    a.hold([alice]);
    await pass(200);
    a.replicator.stop();
    const oldBoot = network.history.filter(({ author }) => author === 'a');
    start('a').hold([bob]);
    await pass(4000);
    for (const { bytes } of oldBoot) expect(await b.hear('a', 'replayer', bytes)).toBe('ignored');
    await pass(2000);
    expect(heldBy(b.pool, 'a')).toEqual([bob.hash]);
  });

  test('replays do not keep a dead peer alive, or bring it back', async () => {
    const { a, b, network, pass } = await startPair();
    a.hold([alice]);
    await pass(200);
    network.nodes.delete('a');
    const said = network.history.filter(({ author }) => author === 'a');
    for (let second = 1; second <= 15; second++) {
      for (const { bytes } of said) await b.hear('a', 'replayer', bytes);
      await pass(1000);
      if (second !== 10) expect(heldBy(b.pool, 'a')).toHaveLength(second < 10 ? 1 : 0);
    }
  });

  test('our own freeze, or a jump of our clock, expires nobody', async () => {
    const { a, b, network, pass } = await startPair();
    a.hold([alice]);
    await pass(200);
    network.now += 3_600_000;
    await pass(3000);
    expect(b.lines.map(({ msg }) => msg)).toEqual(['A peer joined the mesh']);
  });

  test('a peer that cannot be pulled from is reported once, and so is its recovery', async () => {
    const { start, pass } = createWorld();
    const a = start('a');
    const { answer } = a;
    const isPage = (bytes) => decodeMessage(bytes, 256 * KIB).kind === 'get-page';
    a.answer = (from, bytes) => (isPage(bytes) ? encodeMessage({ kind: 'refused' }) : answer(from, bytes));
    const b = start('b');
    await pass(30_000);
    expect(b.requests.filter((kind) => kind === 'get-page').length).toBeLessThan(15);
    a.answer = answer;
    await pass(10_000);
    expect(b.lines.slice(1).map(({ msg }) => msg)).toEqual([
      'Cannot catch up with a peer, and will keep trying: it broke off a pull',
      'Caught up with a peer',
    ]);
  });
});

describe('rates', () => {
  const emptyBatch = (node, seq) =>
    encodeMessage({ kind: 'batch', boot: node.replicator.announcer.boot, seq, held: [], left: [] });

  test.each(['a', 'relay'])(
    'an author that floods by way of %s is refused, then cut off for ten minutes',
    async (via) => {
      const { a, b, network, pass } = await startPair();
      let seq = 0;
      const burst = async (size) => {
        const verdicts = [];
        while (verdicts.length < size) verdicts.push(await b.hear('a', via, emptyBatch(a, ++seq)));
        return verdicts.filter((verdict) => verdict === 'accepted').length;
      };
      expect(await burst(5000)).toBeCloseTo(4096, -1);
      expect(b.replicator.conduct.isCutOff('a')).toBe(false);
      for (let second = 0; second < 4; second++) {
        await pass(1000);
        await burst(1000);
      }
      expect(b.lines.filter(({ level }) => level === 40)).toMatchObject([{ peer: 'a', msg: /gossip too fast/ }]);
      network.now += 9 * 60_000;
      expect(b.replicator.conduct.isCutOff('a')).toBe(true);
      network.now += 60_000;
      expect(b.replicator.conduct.isCutOff('a')).toBe(false);
    },
  );

  test('a flood of replays cuts off the replayer, not the author', async () => {
    const { b, network, pass } = await startPair();
    const { bytes } = network.history.find(({ author }) => author === 'a');
    for (let second = 0; second < 5; second++) {
      for (let copies = 0; copies < 17_000; copies++) await b.hear('a', 'replayer', bytes);
      await pass(1000);
    }
    expect(['replayer', 'a'].map((peer) => b.replicator.conduct.isCutOff(peer))).toEqual([true, false]);
  });

  test('requests over the rate are refused, and rare offences are forgiven', async () => {
    const { b, network } = await startPair();
    const { conduct } = b.replicator;
    for (let round = 0; round < 10; round++) {
      const allowed = Array.from({ length: 500 }, () => conduct.allows('a', 'requests', 1));
      expect(allowed.filter(Boolean)).toHaveLength(400);
      network.now += 30_000;
    }
    expect(conduct.isCutOff('a')).toBe(false);
  });

  test('only so many peers are listened to', async () => {
    const { b, pass } = await startPair();
    b.requests.length = 0;
    for (let index = 0; index < 500; index++) b.replicator.greet(`stranger ${index}`);
    expect(b.requests).toHaveLength(127);
    await pass(3000);
    b.replicator.greet('newcomer');
    expect(b.requests).toHaveLength(128);
  });
});
