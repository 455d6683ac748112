import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { NodeProcess } from '../../scripts/devnet/index.js';
import { outcomeOf, statOf } from '../node/support.js';
import { composeServices, imageOf, LocalCompose, portsOf, volumesOf } from '../support/compose.js';
import { query, subscribe } from '../support/graphql-client.js';

const NODES = ['node-a', 'node-b', 'node-c'];

test('the example env file gives each node its own Ethereum node, and turns the local chain off', () => {
  const services = composeServices(readFileSync('config/compose.env.example', 'utf8'));
  expect(services.devnet.deploy.replicas).toBe(0);
  expect(NODES.map((name) => services[name].environment)).toMatchObject(
    ['a', 'b', 'c'].map((x) => ({ RPC_URL: `http://geth-${x}.example:8545`, WS_URL: `ws://geth-${x}.example:8546` })),
  );
});

test("a node's headers go to that node only", () => {
  const services = composeServices('NODE_B_RPC_HEADERS=X-Api-Key: KEY\n');
  expect(NODES.map((name) => services[name].environment.RPC_HEADERS)).toEqual(['', 'X-Api-Key: KEY', '']);
});

test('as it stands, every port is published on loopback only, and no container of ours runs as root', () => {
  const services = Object.values(composeServices());
  const addresses = services.flatMap(portsOf).map(([address]) => address);
  expect(new Set(addresses)).toEqual(new Set(['127.0.0.1']));
  for (const { build } of services.filter((service) => service.build)) {
    expect(imageOf(build.target)).toMatchObject({ base: 'node:24-slim', user: 'node' });
  }
});

test('the database without a password has no network, and only the nodes have its socket', () => {
  const services = composeServices();
  expect(services.postgres.network_mode).toBe('none');
  const hasSocket = (service) => volumesOf(service).some(([source]) => source === 'postgres-socket');
  expect(
    Object.keys(services)
      .filter((name) => hasSocket(services[name]))
      .sort(),
  ).toEqual([...NODES, 'postgres']);
});

test('the settings of lists and webhooks reach every node, and the example file changes none of them', () => {
  const settingsWith = (text) => {
    const services = composeServices(text);
    return NODES.map((name) => services[name].environment);
  };
  const given = { ADMIN_TOKEN: 't', WEBHOOK_ALLOW: 'a,b', MAX_WATCHED_ADDRESSES: '5', DATABASE_URL: 'postgres://db/x' };
  const text = Object.entries(given)
    .map((pair) => pair.join('='))
    .join('\n');
  expect(settingsWith(text)).toMatchObject([given, given, given]);
  const unset = {
    ADMIN_TOKEN: '',
    WEBHOOK_ALLOW: '',
    MAX_WATCHED_ADDRESSES: '',
    DATABASE_URL: 'postgresql://postgres@/postgres?host=/run/postgresql',
  };
  expect(settingsWith(readFileSync('config/compose.env.example', 'utf8'))).toMatchObject([unset, unset, unset]);
  expect(composeServices('POSTGRES_REPLICAS=0').postgres.deploy.replicas).toBe(0);
});

test('as it stands, the services form a mesh on the local chain, which a fourth node can join', async () => {
  const compose = await LocalCompose.up();
  onTestFinished(() => compose.down());
  const url = compose.urlOf('haproxy');
  const namesAt = async (node) => (await query(node, '{ sources { name } }')).sources.map(({ name }) => name).sort();

  for (const name of NODES) {
    await expect.poll(() => namesAt(compose.urlOf(name)), { interval: 200 }).toEqual(['a', 'b', 'c']);
    await expect.poll(async () => (await statOf(compose.urlOf(name))).problems, { interval: 200 }).toEqual([]);
  }
  await expect.poll(() => compose.isHealthy('node-a')).toBe(true);
  await expect.poll(() => namesAt(url)).toEqual(['a', 'b', 'c']);
  const { events } = await subscribe(url, 'subscription { memPool { pool } }');
  await expect.poll(() => events).toEqual(expect.arrayContaining([{ pool: 'pending' }, { pool: 'confirmed' }]));

  const fourth = await NodeProcess.start({
    NodeName: 'd',
    RPCUrl: `http://127.0.0.1:${compose.portOf('devnet', 8545)}`,
    NetworkingEnabled: true,
    NetworkingBootstrap: `/ip4/127.0.0.1/tcp/${compose.portOf('node-a', 7001)}`,
  });
  onTestFinished(() => fourth.stop());
  await fourth.until('connected to all three', ({ connectedPeers }) => connectedPeers === 3);
  await expect.poll(() => namesAt(url)).toEqual(['a', 'b', 'c', 'd']);

  expect(await compose.processes.devnet.stop()).toEqual({ code: 0, signal: null });
  await expect.poll(() => compose.isHealthy('node-a')).toBe(false);
});

test('a list that is added through HAProxy is on every node, and they serve without the database', async () => {
  const compose = await LocalCompose.up('ADMIN_TOKEN=admin');
  onTestFinished(() => compose.down());
  const stats = () => Promise.all(NODES.map((name) => statOf(compose.urlOf(name))));
  const onAll = (stat) => expect.poll(stats, { interval: 200 }).toMatchObject(NODES.map(() => stat));
  const list = async (service, ...args) =>
    (await outcomeOf(['list', ...args, '--url', compose.urlOf(service)], { env: { ADMIN_TOKEN: 'admin' } })).output;
  const add = (digit) => list('haproxy', 'add', 'customers', `0x${digit.repeat(40)}`);

  await onAll({ healthy: true, problems: [] });
  await expect.poll(() => add('1')).toMatch('now has 1 address.');
  for (const name of NODES) await expect.poll(() => list(name, '--json')).toBe('[{"name":"customers","size":1}]');

  // The image's stop signal.
  compose.processes.postgres.signal('SIGINT');
  await compose.processes.postgres.exited;
  await compose.processes['node-a'].stop();
  compose.start('node-a');
  await onAll({ healthy: true, problems: [expect.stringMatching(/database|PostgreSQL/i)] });
  expect(await add('2')).toMatch('It is safe to repeat');

  compose.start('postgres');
  await expect.poll(() => add('2')).toMatch('now has 2 addresses.');
});
