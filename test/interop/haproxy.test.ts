import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { fundedWallet, RpcProxy, startAnvil } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { take } from '../client/take.js';
import { ethereumNodesEnv, LocalCompose } from '../support/compose.js';
import { query, subscribe } from '../support/graphql-client.js';

const NAMES = ['a', 'b', 'c'];

let anvil;
let compose;
let url;
const proxies = {};

// The compose file, pointed at three Ethereum nodes by an env file alone.
beforeAll(async () => {
  anvil = await startAnvil();
  for (const name of NAMES) proxies[name] = await RpcProxy.start(anvil);
  const lines = [...ethereumNodesEnv(proxies), 'NETWORKING_SECRET=a secret that only this test uses'];
  compose = await LocalCompose.up(lines.join('\n'));
  url = compose.urlOf('haproxy');
});

afterAll(async () => {
  await compose?.down();
  await Promise.all(Object.values(proxies).map((proxy) => proxy.stop()));
  await anvil.stop();
});

const isMarkedUp = (name) =>
  !compose.processes.haproxy.lines.findLast((line) => line.includes(`Server nodes/${name} is `))?.includes('is DOWN');

async function whoAnswers() {
  const { sources } = await query(url, '{ sources { name local } }');
  return sources.find((source) => source.local).name;
}

async function expectAnswersFrom(names) {
  const round = async () => new Set(await Promise.all(Array.from({ length: 12 }, whoAnswers)));
  await expect.poll(round).toEqual(new Set(names));
}

beforeEach(() => expectAnswersFrom(NAMES));

/** Four clients that query without pause. Each outcome is the name of the node that answered, or an error. */
function startQueries() {
  const outcomes = [];
  let isRunning = true;
  const clients = Array.from({ length: 4 }, async () => {
    while (isRunning) {
      const sentWhileUp = NAMES.filter(isMarkedUp);
      outcomes.push({ sentWhileUp, by: await whoAnswers().catch((error) => error) });
      await sleep(10);
    }
  });
  onTestFinished(async () => {
    isRunning = false;
    await Promise.all(clients);
  });
  return outcomes;
}

const answerersOf = (outcomes) => new Set(outcomes.map(({ by }) => by));

/** Enough subscriptions for each node to have two, since HAProxy balances connections. */
async function subscribeEverywhere() {
  const subscriptions = [];
  for (let i = 0; i < 6; i++) subscriptions.push(await subscribe(url, 'subscription { newPendingTx { hash } }'));
  return subscriptions;
}

/** The failed node's subscribers are told by a close. The others, and one that reconnects, go on receiving. */
async function expectSubscribersToMove(subscriptions) {
  const open = () => subscriptions.filter(({ closeCode }) => closeCode === null);
  await expect.poll(open).toHaveLength(4);
  const listeners = [...open(), await subscribe(url, 'subscription { newPendingTx { hash } }')];
  const { hash } = await (await fundedWallet(anvil)).send();
  for (const { events } of listeners) await expect.poll(() => events).toContainEqual({ hash });
}

async function expectOthersToTakeOver(outcomes, name) {
  const sentWhileDown = () => outcomes.filter(({ sentWhileUp }) => !sentWhileUp.includes(name));
  await expect.poll(() => sentWhileDown().length).toBeGreaterThan(100);
  expect(answerersOf(sentWhileDown())).toEqual(new Set(NAMES.filter((other) => other !== name)));
}

test('it keeps the metrics of the nodes to themselves', async () => {
  expect((await fetch(`${compose.urlOf('node-a')}/metrics`)).status).toBe(200);
  expect((await fetch(`${url}/metrics`)).status).toBe(404);
});

test('a stream that it moves to another node resumes there, and misses and repeats nothing', async () => {
  const wallet = await fundedWallet(anvil);
  const streams = [];
  let losses = 0;
  // One for each node.
  for (const _ of NAMES) {
    const onStatus = ({ connected }) => connected || losses++;
    const stream = new MempoolClient(url).events({ filter: { from: [wallet.address] }, onStatus });
    onTestFinished(() => stream.close());
    await stream.ready;
    streams.push(stream);
  }
  const expectNext = async (kind, { hash }) => {
    for (const stream of streams) expect(await take(stream, 1)).toMatchObject([{ kind, tx: { hash } }]);
  };
  const first = await wallet.send();
  await expectNext('PENDING', first);

  // Its subscriber cannot hear of the block there.
  proxies.c.cut();
  await anvil.mine();
  await expectNext('CONFIRMED', first);
  expect(losses).toBeGreaterThan(0);
  await expectNext('PENDING', await wallet.send());
  proxies.c.restore();
});

test('when a node is killed, requests that cannot reach it are retried on another, and none fails', async () => {
  const subscriptions = await subscribeEverywhere();
  const outcomes = startQueries();
  await expect.poll(() => answerersOf(outcomes)).toEqual(new Set(NAMES));

  await compose.processes['node-a'].kill();
  const killedAt = outcomes.length;
  await expectOthersToTakeOver(outcomes, 'a');
  const beforeItWasNoticed = outcomes.slice(killedAt).filter(({ sentWhileUp }) => sentWhileUp.includes('a'));
  expect(beforeItWasNoticed).not.toHaveLength(0);
  expect(answerersOf(outcomes)).toEqual(new Set(NAMES));
  await expectSubscribersToMove(subscriptions);

  compose.start('node-a');
  await expectAnswersFrom(NAMES);
});

test('when a node freezes, requests that it has taken or is being sent are retried on another', async () => {
  compose.processes['node-c'].signal('SIGSTOP');
  onTestFinished(() => compose.processes['node-c'].signal('SIGCONT'));
  // With its backlog full, new connections hang as they do when a machine has gone.
  const { hostname, port } = new URL(compose.urlOf('node-c'));
  const fillers = Array.from({ length: 600 }, () => connect(Number(port), hostname).on('error', () => {}));
  onTestFinished(() => {
    for (const socket of fillers) socket.destroy();
  });

  const answers = [];
  // Enough at once to use up the connections that HAProxy has open to it.
  const sendMore = () => {
    answers.push(...Array.from({ length: 90 }, () => whoAnswers().catch((error) => error)));
    return isMarkedUp('c');
  };
  await expect.poll(sendMore, { interval: 500 }).toBe(false);
  expect(new Set(await Promise.all(answers))).toEqual(new Set(['a', 'b']));
});

test('when a node loses its Ethereum node, it is marked down and gets no requests until that returns', async () => {
  const subscriptions = await subscribeEverywhere();
  const outcomes = startQueries();

  proxies.b.cut();
  await expectOthersToTakeOver(outcomes, 'b');
  expect((await fetch(`${compose.urlOf('node-b')}/v1/stat`)).status).toBe(503);
  await expectSubscribersToMove(subscriptions);

  proxies.b.restore();
  await expectAnswersFrom(NAMES);
});
