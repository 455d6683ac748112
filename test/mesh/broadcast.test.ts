import { expect, test } from 'vitest';
import { Broadcast } from '../../src/mesh/broadcast.js';
import { circleOf, encodeReceipt } from '../../src/mesh/direct-wire.js';

const IDS = ['a', 'b', 'c'];
const message = (text) => Buffer.from(text);

/** Three linked nodes. What is sent direct to one of `deaf` is lost. */
function createCluster({ deaf = new Set(), timeoutChecks = 8 } = {}) {
  const nodes = {};
  const reach = (id) => (deaf.has(id) ? undefined : nodes[id].broadcast);
  for (const id of IDS) {
    const others = IDS.filter((other) => other !== id);
    const node = { signed: [], frames: 0, peers: [...others] };
    node.broadcast = new Broadcast({
      id,
      timeoutChecks,
      peers: () => node.peers,
      isLinked: (peer) => others.includes(peer),
      sendSigned: (bytes) => node.signed.push(String(bytes)),
      sendFrame(frame) {
        node.frames++;
        for (const other of others) reach(other)?.takeFrame(id, frame);
      },
      sendReceipt: (peer, receipt) => reach(peer)?.takeReceipt(id, receipt),
    });
    nodes[id] = node;
  }
  const check = (times) => {
    for (let time = 0; time < times; time++) for (const id of IDS) nodes[id].broadcast.check();
  };
  check(3);
  return { ...nodes, deaf, check, ways: () => IDS.map((id) => (nodes[id].broadcast.isDirect ? 'direct' : 'signed')) };
}

test('only what a peer has not confirmed is sent again, and gossip goes direct again once its link works', () => {
  const { a, deaf, check, ways } = createCluster();
  a.broadcast.publish(message('confirmed'));
  check(2);
  deaf.add('b');
  a.broadcast.publish(message('lost'));
  check(2);
  expect(a.signed).toEqual([]);
  check(1);
  a.broadcast.publish(message('later'));
  expect(a.signed).toEqual(['lost', 'later']);
  deaf.clear();
  check(2);
  expect(ways()).toEqual(['direct', 'direct', 'direct']);
});

test.each([
  [1, 2],
  [20, 5],
  [7200, 10],
])('with a PeerTimeout of %i checks, a late peer is waited for during %i', (timeoutChecks, patience) => {
  const { a, deaf, check } = createCluster({ timeoutChecks });
  deaf.add('b');
  a.broadcast.publish(message('late'));
  check(patience);
  expect(a.signed).toEqual([]);
  check(1);
  expect(a.signed).toEqual(['late']);
});

test('a lost first receipt is asked for again, and an idle cluster sends nothing', () => {
  const { a, deaf, check, ways } = createCluster({ deaf: new Set(['a']) });
  expect(ways()[0]).toBe('signed');
  deaf.clear();
  check(3);
  expect(ways()).toEqual(['direct', 'direct', 'direct']);
  const { frames } = a;
  check(10);
  expect(a.frames).toBe(frames);
});

test('all sign while one knows of a node that the others do not, or has no link to it', () => {
  const { a, b, c, check, ways } = createCluster();
  b.peers.push('far');
  check(1);
  expect(ways()).toEqual(['signed', 'signed', 'signed']);
  for (const node of [a, c]) node.peers.push('far');
  check(2);
  expect(ways()).toEqual(['signed', 'signed', 'signed']);
});

test('a receipt for an earlier boot confirms nothing', () => {
  const { a, deaf, check } = createCluster();
  a.broadcast.takeReceipt('b', encodeReceipt({ number: 1000, circle: circleOf(IDS) }));
  deaf.add('b');
  a.broadcast.publish(message('lost'));
  check(3);
  expect(a.signed).toEqual(['lost']);
});

test('a stopping node signs what is unconfirmed, and all that follows', () => {
  const { a, check } = createCluster();
  a.broadcast.publish(message('last batch'));
  a.broadcast.endDirect();
  check(1);
  a.broadcast.publish(message('goodbye'));
  expect(a.signed).toEqual(['last batch', 'goodbye']);
});
