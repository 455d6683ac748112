import { get } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { Channel } from '../../src/api/stream/channel.js';
import { openHistory } from '../../src/history/index.js';
import { startNode } from '../../src/index.js';
import { Mesh } from '../../src/mesh/index.js';
import { Webhooks } from '../../src/webhooks/index.js';
import { LEGACY, MODERN, post, Socket } from '../api/clients.js';
import { RpcSocket } from '../support/rpc-client.js';
import { proxyOf, statOf, temporaryFolder, useAnvil } from './support.js';

// What a supervisor such as a kubelet relies on: a liveness check, and a stop that lets clients go first.

vi.mock('../../src/history/index.js', { spy: true });

const anvil = useAnvil();
const GOODBYE = '1001 the node is stopping';

/** The URL is known before `started` resolves, which it does only once history is open. */
async function begin(settings = {}) {
  const port = await freePort();
  const stopping = new AbortController();
  const defaults = { rpcUrl: anvil.url, port, memPoolPollingPeriod: 50, logLevel: 'silent' };
  const started = startNode({ ...defaults, dataDir: temporaryFolder(), ...settings }, { signal: stopping.signal });
  const settled = started.catch(() => null);
  onTestFinished(async () => {
    stopping.abort();
    await (await settled)?.stop();
  });
  return { url: `http://127.0.0.1:${port}`, started, abort: () => stopping.abort() };
}

/** `opened` resolves when `open` is called. */
function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open: () => open() };
}

/** Makes the next opening of history wait for the gate. */
function holdHistory() {
  const held = { ...gate(), isReached: false };
  openHistory.mockImplementationOnce(async (options) => {
    held.isReached = true;
    await held.opened;
    return openHistory(options);
  });
  return held;
}

/** As a kubelet asks: on a new connection, with no token, and with the pod's address as the host. */
const probe = (url, path) =>
  new Promise((resolve, reject) => {
    const headers = { host: '10.244.1.7:7000', 'user-agent': 'kube-probe/1.33' };
    get(`${url}${path}`, { agent: false, headers }, (reply) => resolve(reply.resume().statusCode)).on('error', reject);
  });
const probes = async (url) => ({ live: await probe(url, '/livez'), ready: await probe(url, '/v1/stat') });

test('/livez is 200 before the Ethereum node answers, while history opens, and during an outage', async () => {
  const proxy = await proxyOf(anvil);
  proxy.cut();
  const history = holdHistory();
  const { url } = await begin({ rpcUrl: proxy.url });
  onTestFinished(history.open);
  await expect.poll(() => probes(url)).toEqual({ live: 200, ready: 503 });

  proxy.restore();
  await expect.poll(() => history.isReached).toBe(true);
  expect(await probes(url)).toEqual({ live: 200, ready: 503 });

  history.open();
  await expect.poll(() => probes(url)).toEqual({ live: 200, ready: 200 });
  proxy.cut();
  await expect.poll(() => probes(url)).toEqual({ live: 200, ready: 503 });
});

test('the probes need no token, and pass from an address that is over its rate', async () => {
  const { url, started } = await begin({ apiToken: 'token', rateLimit: 1 });
  await started;
  await expect.poll(() => statOf(url)).toMatchObject({ healthy: true });
  const ask = async () => (await post(url, { query: '{ summary { pending } }' })).status;
  expect(await ask()).toBe(401);
  await expect.poll(ask).toBe(429);
  const results = await Promise.all(Array.from({ length: 20 }, () => probes(url)));
  expect(results).toEqual(Array(20).fill({ live: 200, ready: 200 }));
});

async function expectNoNewSocket(url) {
  await expect(Socket.open(url)).rejects.toThrow(/ECONNRE|503|hang up/);
  await expect(RpcSocket.open(`${url}/v1/rpc`)).rejects.toThrow(/ECONNRE|503|hang up/);
}

test('a stop closes the subscriptions of every protocol first, and takes no new one while the rest stops', async () => {
  const { url, started } = await begin({ networkingEnabled: true, networkingPort: 0 });
  const node = await started;
  await expect.poll(() => statOf(url)).toMatchObject({ healthy: true });
  const sockets = [await Socket.open(url, MODERN), await Socket.open(url, LEGACY)];
  for (const socket of sockets) await socket.subscribe('subscription { txEvents { kind } }');
  const rpc = await RpcSocket.open(`${url}/v1/rpc`);
  await rpc.subscribe('newPendingTransactions');

  const farewell = gate();
  const stopMesh = Mesh.prototype.stop;
  const slowParts = [
    vi.spyOn(Webhooks.prototype, 'stop'),
    vi.spyOn(Mesh.prototype, 'stop').mockImplementation(function () {
      return farewell.opened.then(() => stopMesh.call(this));
    }),
  ];
  const closes = vi.spyOn(Channel.prototype, 'close');
  onTestFinished(() => {
    farewell.open();
    for (const spy of [...slowParts, closes]) spy.mockRestore();
  });
  void node.stop();

  expect(await Promise.all([...sockets, rpc].map(({ closed }) => closed))).toEqual([GOODBYE, GOODBYE, GOODBYE]);
  const firstSlowPart = Math.min(...slowParts.map(({ mock }) => mock.invocationCallOrder[0]));
  expect(closes.mock.invocationCallOrder.filter((order) => order < firstSlowPart)).toHaveLength(3);
  // A client takes `complete` or `error` as the end of its subscription, and would not renew it.
  for (const { operations } of sockets) expect(operations.get('0')).toMatchObject({ isComplete: false, error: null });
  await expectNoNewSocket(url);
});

test('a stop while history opens closes the sockets without waiting for it', async () => {
  const history = holdHistory();
  const { url, abort } = await begin();
  onTestFinished(history.open);
  await expect.poll(() => history.isReached).toBe(true);
  const socket = await Socket.open(url);
  await socket.sync();
  abort();
  expect(await socket.closed).toBe(GOODBYE);
  await expectNoNewSocket(url);
});
