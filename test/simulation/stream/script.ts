import { expect, onTestFinished } from 'vitest';
import { Network, randomFrom } from '../network.js';
import { FinalizingChain } from './chain.js';
import { StreamNode } from './node.js';
import { run } from './simulate.js';
import { Subscriber } from './subscriber.js';

// The simulated world, for tests that say what happens in it.

export let world;

export function cluster(size) {
  const random = randomFrom(1);
  const network = new Network(random);
  world = { random, network, subscribers: [], fail: expect.unreachable };
  world.chain = new FinalizingChain(world);
  const options = { skew: 0, hasHistory: true, pendingSize: 1000, keepsOrphans: true, logEvents: 10_000 };
  world.nodes = Array.from({ length: size }, (_, index) => new StreamNode(`node ${index}`, world, options));
  onTestFinished(() => {
    for (const node of world.nodes) node.loseDisk();
  });
  return world.nodes;
}

export const pass = (time) => run(world, time, 500);

export function cutOff(...nodes) {
  world.network.island = new Set(nodes.map(({ id }) => id));
}

export async function start(...nodes) {
  for (const node of nodes) node.start();
  await pass(3000);
}

/** It reads only while it is given to `readFrom`, so that its cursor stays where that left it. */
export const newSubscriber = () => new Subscriber('subscriber', 'plain', { filter: {}, kinds: null }, world);

export async function readFrom(node, subscriber) {
  world.subscribers = [subscriber];
  subscriber.connect(node);
  for (let rounds = 0; rounds < 40 && (rounds === 0 || !subscriber.isLevel); rounds++) await pass(500);
  expect(subscriber).toMatchObject({ isLevel: true, node: { id: node.id }, sessions: { length: 1 } });
  subscriber.session.cursor = node.events.cursorNow();
  subscriber.disconnect();
  world.subscribers = [];
  return subscriber.session.told.map(({ kind }) => kind);
}
