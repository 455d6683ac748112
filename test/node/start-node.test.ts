import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Child, freePort, fundedWallet, startAnvil } from '../../scripts/devnet/index.js';
import * as library from '../../src/index.js';
import { query, subscribe } from '../support/graphql-client.js';
import { metricsOf } from '../support/metrics.js';
import { failure } from '../upstream/harness.js';
import { busyPort, proxyOf, statOf, temporaryFolder, useAnvil } from './support.js';

const anvil = useAnvil();
const BUILT = new URL('../../dist/index.js', import.meta.url);

const inMesh = () => ({ networkingEnabled: true, networkingPort: 0 });

async function start(settings, options) {
  const defaults = { rpcUrl: anvil.url, port: 0, memPoolPollingPeriod: 50, logLevel: 'silent' };
  const node = await library.startNode({ ...defaults, dataDir: temporaryFolder(), ...settings }, options);
  onTestFinished(() => node.stop());
  return node;
}

test('the package exports only startNode', () => expect(Object.keys(library)).toEqual(['startNode']));

test('a node ignores the environment, handles no signal, and can be stopped twice', async () => {
  vi.stubEnv('PENDING_POOL_SIZE', 'nonsense');
  onTestFinished(() => void vi.unstubAllEnvs());
  const handlers = () => ['SIGTERM', 'SIGINT'].map((signal) => process.listenerCount(signal));
  const before = handlers();
  const lines = [];
  const node = await start({ logLevel: 'info' }, { logTo: { write: (line) => lines.push(JSON.parse(line)) } });

  await expect.poll(() => statOf(node.url)).toMatchObject({ healthy: true, networkID: 31337, peers: 0 });
  expect(lines).toContainEqual(expect.objectContaining({ url: node.url }));
  expect(handlers()).toEqual(before);

  await Promise.all([node.stop(), node.stop()]);
  await expect(once(connect(new URL(node.url).port, '127.0.0.1'), 'connect')).rejects.toThrow('ECONNREFUSED');
});

test('two nodes in one process form a mesh, and each has its own metrics', async () => {
  const wallet = await fundedWallet(anvil);
  const blind = await proxyOf(anvil, { sees: () => false });
  const a = await start(inMesh());
  const b = await start({ ...inMesh(), rpcUrl: blind.url, networkingBootstrap: (await statOf(a.url)).multiaddrs });

  await wallet.send();
  await wallet.send({ nonce: 5 });
  const positive = expect.toSatisfy((value) => value > 0);
  await expect
    .poll(() => metricsOf(b))
    .toMatchObject({
      healthy: 1,
      peers: 1,
      subscribers: 0,
      'pool_transactions{pool="pending"}': 1,
      'pool_transactions{pool="queued"}': 1,
      'events_total{kind="PENDING"}': 1,
      'events_total{kind="CONFIRMED"}': 0,
      'gossip_messages_total{verdict="accepted"}': positive,
      'gossip_messages_total{verdict="rejected"}': 0,
      'peer_bytes_total{direction="received"}': positive,
      'rpc_duration_seconds_count{method="txpool_content"}': positive,
      signature_recoveries_total: 2,
      head_age_seconds: positive,
      process_resident_memory_bytes: positive,
    });

  await anvil.mine(1);
  await expect.poll(() => metricsOf(b)).toMatchObject({ 'events_total{kind="CONFIRMED"}': 1, head_block: 1 });

  // Snapshots fail first, since a node asks for none once it has noticed an outage.
  blind.onCall = ({ method }, forward) => (method === 'txpool_content' ? failure(-32000, 'out of order') : forward());
  await expect
    .poll(() => metricsOf(b))
    .toMatchObject({
      'rpc_errors_total{method="txpool_content"}': positive,
      'rpc_errors_total{method="eth_chainId"}': 0,
    });
  blind.cut();
  await expect
    .poll(() => metricsOf(b))
    .toMatchObject({ healthy: 0, 'rpc_errors_total{method="eth_chainId"}': positive });
  expect(await metricsOf(a)).toMatchObject({ healthy: 1, signature_recoveries_total: 0 });
});

test('a peer that is heard only through a relay is not counted as connected', async () => {
  const hub = await start(inMesh());
  const networkingBootstrap = (await statOf(hub.url)).multiaddrs;
  const networkingAnnounce = [`/ip4/127.0.0.1/tcp/${await freePort()}`];
  const startUnreachable = () => start({ ...inMesh(), networkingBootstrap, networkingAnnounce });
  const [spoke] = await Promise.all([startUnreachable(), startUnreachable()]);

  await expect.poll(() => statOf(hub.url)).toMatchObject({ peers: 2, connectedPeers: 2 });
  await expect.poll(() => statOf(spoke.url)).toMatchObject({ peers: 2, connectedPeers: 1 });
  const metrics = await (await fetch(`${spoke.url}/metrics`)).text();
  expect(metrics).toMatch(/^mempool_mesh_peers 2$/m);
  expect(metrics).toMatch(/^mempool_mesh_connected_peers 1$/m);
});

test('a node that is well logs nothing after its start, and has the metrics that the docs list', async () => {
  const ownChain = await startAnvil();
  onTestFinished(() => ownChain.stop());
  const lines = [];
  const settings = { rpcUrl: ownChain.url, wsUrl: ownChain.wsUrl, logLevel: 'info', memPoolPollingPeriod: 1000 };
  const { url } = await start({ ...inMesh(), ...settings }, { logTo: { write: (line) => lines.push(line) } });
  await expect.poll(() => statOf(url)).toMatchObject({ healthy: true });
  expect(lines.splice(0).filter((line) => JSON.parse(line).level !== 'info')).toEqual([]);

  const { events } = await subscribe(url, 'subscription { txEvents { kind } }');
  await (await fundedWallet(ownChain)).send();
  await expect.poll(() => events).toEqual([{ kind: 'PENDING' }]);
  await ownChain.mine(1);
  await expect.poll(() => events).toContainEqual({ kind: 'CONFIRMED' });
  const metrics = await (await fetch(`${url}/metrics`)).text();
  expect(lines).toEqual([]);

  expect(metrics).toMatch(/^mempool_mesh_subscribers 1$/m);
  expect(metrics).toMatch(/^nodejs_eventloop_lag_max_seconds \d/m);
  const documented = readFileSync('docs/metrics.md', 'utf8').match(/(?<=^\| `)[a-z]\w+(?=` \|)/gm);
  expect(metrics.match(/(?<=^# TYPE )\w+/gm).sort()).toEqual(documented.sort());
});

test('secrets that the Ethereum node echoes reach no log, answer or metric', async () => {
  const proxy = await proxyOf(anvil);
  const rpcUrl = `${proxy.url.replace('//', '//me:SECRET-1@')}/v3/SECRET-2?SECRET-3`;
  const told = [];
  const { url } = await start({ rpcUrl, logLevel: 'trace' }, { logTo: { write: (line) => told.push(line) } });
  proxy.onCall = () => failure(-32000, `cannot serve ${rpcUrl}`);
  await expect.poll(async () => (await statOf(url)).problems.join()).toContain('cannot serve');

  const asking = query(url, `{ account(address: "0x${'1'.repeat(40)}") { nextNonce } }`);
  await expect(asking).rejects.toThrow('nonce');
  told.push(await asking.catch(({ message }) => message));
  for (const path of ['/v1/stat', '/metrics']) told.push(await (await fetch(url + path)).text());
  expect(told.join()).not.toContain('SECRET');
});

test('it waits for an Ethereum node that is down, and /v1/stat says so', async () => {
  const proxy = await proxyOf(anvil);
  proxy.cut();
  const port = await freePort();
  const starting = start({ rpcUrl: `${proxy.url}/v3/SECRET`, port });
  const url = `http://127.0.0.1:${port}`;

  await expect.poll(() => statOf(url)).toMatchObject({ problems: [expect.stringContaining(new URL(proxy.url).host)] });
  const response = await fetch(`${url}/v1/stat`);
  expect(response.status).toBe(503);
  expect(await response.text()).not.toContain('SECRET');
  expect(await (await fetch(`${url}/metrics`)).text()).not.toMatch(/^mempool_mesh_head_/m);

  proxy.restore();
  await starting;
  await expect.poll(() => statOf(url)).toMatchObject({ healthy: true });
});

test('neither a failed start nor a stopped node leaves anything that keeps a program running', async () => {
  const otherChain = await startAnvil({ chainId: 5 });
  onTestFinished(() => otherChain.stop());
  const down = await proxyOf(anvil);
  down.cut();
  const dataDir = temporaryFolder();
  const common = { ...inMesh(), rpcUrl: anvil.url, port: 0, logLevel: 'silent', pub0SubHost: '127.0.0.1' };
  const broker = { pub0SubPort: await busyPort(), redisAddress: `127.0.0.1:${await busyPort()}` };
  const cases = [
    { port: -1 },
    { port: await busyPort() },
    { networkingPort: await busyPort() },
    { wsUrl: otherChain.wsUrl },
    { rpcUrl: down.url, abortAfter: 300 },
    { wsUrl: anvil.wsUrl },
  ].map((settings) => ({ ...common, ...broker, dataDir, ...settings }));

  const script = `
    import { startNode } from '${BUILT}';
    for (const { abortAfter, ...settings } of ${JSON.stringify(cases)}) {
      await startNode(settings, { signal: abortAfter && AbortSignal.timeout(abortAfter) })
        .then((node) => node.stop())
        .then(() => console.log('stopped'), (error) => console.log(error.message));
    }`;
  const program = new Child('program', process.execPath, ['--input-type=module', '--eval', script]);
  onTestFinished(() => program.stop());

  expect(await program.exited).toMatchObject({ code: 0 });
  expect(program.lines).toEqual(
    [/^Port .* is "-1"/, /^Port \d+ is in use/, /in use.*NetworkingPort/, /chain/, /timeout/, /^stopped$/].map(
      (pattern) => expect.stringMatching(pattern),
    ),
  );
});
