import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Child, CLI, NodeProcess, startPostgres } from '../../scripts/devnet/index.js';
import { RELEASE_CLI } from '../../scripts/devnet/release.js';
import { temporaryFolder, useAnvil } from '../node/support.js';
import { adminOf, WITH_WEBHOOKS } from '../support/admin.js';
import { blocksIn } from '../support/code-blocks.js';
import { query } from '../support/graphql-client.js';
import { fixedPorts, sendOne, startLoneNode } from '../support/nodes.js';
import { startReceiver } from '../support/receiver.js';

const PAGE = 'docs/guides/production.md';
const GUIDE = readFileSync(PAGE, 'utf8');
const CUSTOMER = `0x${'c'.repeat(40)}`;

/** The code of each section that has any, by its heading. */
const COMMANDS = {};
for (const { heading, code } of blocksIn(PAGE)) COMMANDS[heading] = (COMMANDS[heading] ?? '') + code;

/** A reader's shell. It runs a section's commands after the guide's variables, with `values` in place of the examples. */
function shellWith(values) {
  const folder = temporaryFolder();
  // An example that was not replaced must never be used.
  const variables = COMMANDS['Go to production'].replaceAll(/^(\w+)=.*/gm, (_, name) =>
    name in values ? `${name}='${values[name]}'` : '',
  );
  const installed = `mempool-mesh() { '${process.execPath}' '${CLI}' "$@"; }`;
  const run = async (heading) => {
    const script = [installed, variables, COMMANDS[heading]].join('\n');
    const env = { PATH: process.env.PATH };
    const shell = new Child(heading, 'bash', ['-euo', 'pipefail', '-c', script], { cwd: folder, env });
    onTestFinished(() => shell.stop());
    const exit = await shell.exited;
    if (exit.code !== 0) throw shell.failure(exit);
    return shell.output;
  };
  return { run, modeOf: (file) => statSync(join(folder, file)).mode & 0o777 };
}

test('every section with commands is one that these tests run, and every alert that it names exists', () => {
  const source = readFileSync(new URL(import.meta.url), 'utf8');
  expect(Object.keys(COMMANDS).filter((heading) => !source.includes(`run('${heading}')`))).toEqual([
    'Go to production',
  ]);
  const rules = readFileSync('config/prometheus-alerts.yml', 'utf8').match(/(?<=alert: )\w+/g);
  expect(rules).toEqual(expect.arrayContaining(GUIDE.match(/MempoolMesh\w+/g)));
});

test("the checks show the endpoints, the pool, history's size and what is wrong", async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const settings = join(temporaryFolder(), 'settings.env');
  writeFileSync(settings, `RPCUrl=${proxy.url}\nWSUrl=${proxy.wsUrl}\n`);
  const { run } = shellWith({ url: node.url, settings });
  await sendOne(anvil);
  await sendOne(anvil, { nonce: 5 });

  expect(await run('Check the Ethereum node')).toContain('can run on these endpoints');
  await expect.poll(() => run('Choose the size')).toBe('2');
  const figures = async () =>
    Object.fromEntries((await run('Plan the disk')).split('\n').map((line) => line.split(' ')));
  await expect.poll(figures).toEqual({
    mempool_mesh_history_size_bytes: expect.stringMatching(/^[1-9]/),
    mempool_mesh_history_max_size_bytes: String(4 * 2 ** 30),
    mempool_mesh_history_reach_seconds: expect.stringMatching(/^\d/),
  });
  proxy.cut();
  await expect.poll(() => run('Set up alerts')).toContain('Ethereum node');
});

test('a backup restores the identity, history, lists and webhooks', async () => {
  const { anvil, node } = await startLoneNode({ ...WITH_WEBHOOKS, NetworkingEnabled: true });
  const { run, modeOf } = shellWith({ data_dir: node.dataDir });
  const [admin, receiver] = [adminOf(node), await startReceiver()];
  await admin.add('customers', [CUSTOMER]);
  await admin.put('deposits', receiver.url, { filter: { list: 'customers' }, kinds: ['CONFIRMED'] });
  const deposit = async () => {
    const tx = await sendOne(anvil, { to: CUSTOMER, value: 1n });
    await node.until('showing it', (stat) => stat.pendingPoolSize === 1);
    await anvil.mine();
    await receiver.told(tx, 'CONFIRMED');
    return tx;
  };
  const { hash } = await deposit();
  const state = async () => ({
    peerId: (await node.stat()).peerId,
    events: (await query(node.url, `{ eventsOf(hash: "${hash}") { id kind at } }`)).eventsOf,
    lists: await admin.lists(),
    webhooks: (await admin.webhooks()).map(({ name }) => name),
  });
  const before = await state();
  expect(before.events.map(({ kind }) => kind)).toEqual(['PENDING', 'CONFIRMED']);

  await node.process.stop();
  await run('Back up');
  expect(modeOf('mempool-mesh.tar.gz')).toBe(0o600);

  // The disk is lost. The node that starts on the new one leaves files that the restore must not mix with its own.
  await node.wipe();
  await node.restart();
  expect((await node.stat()).peerId).not.toBe(before.peerId);
  expect(await admin.lists()).toEqual([]);
  await node.process.kill();
  const missed = await sendOne(anvil, { to: CUSTOMER, value: 1n });
  await anvil.mine();

  await run('Restore');
  await node.restart();
  expect(await state()).toEqual(before);
  // The receiver checks each signature, so the secret is back too.
  await receiver.told(missed, 'CONFIRMED');
  await deposit();
});

test('a dump of PostgreSQL restores the lists and webhooks of a running node', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  const { anvil, node } = await startLoneNode({ ...WITH_WEBHOOKS, DatabaseUrl: postgres.url });
  const { run, modeOf } = shellWith({ database_url: postgres.url });
  const [admin, receiver] = [adminOf(node), await startReceiver()];
  await admin.add('customers', [CUSTOMER]);
  await admin.put('deposits', receiver.url, { filter: { list: 'customers' }, kinds: ['PENDING'] });
  await run('Back up PostgreSQL');
  expect(modeOf('mempool-mesh.sql')).toBe(0o600);

  await admin.ask('mutation { deleteWebhook(name: "deposits") }');
  await admin.ask('mutation { deleteList(name: "customers") }');
  await admin.add('mistake', [CUSTOMER]);

  await run('Restore PostgreSQL');
  await expect.poll(() => admin.lists()).toEqual([{ name: 'customers', size: 1 }]);
  await expect.poll(() => admin.webhooks()).toMatchObject([{ name: 'deposits', sender: 'a' }]);
  await receiver.told(await sendOne(anvil, { to: CUSTOMER, value: 1n }), 'PENDING');
});

const anvil = useAnvil();

test.skipIf(!existsSync(RELEASE_CLI))(
  'a cluster goes from 0.1.0 to this version one node at a time, and can go back',
  async () => {
    const ports = await fixedPorts(2);
    const bootstrap = ports.map(({ NetworkingPort }) => `/ip4/127.0.0.1/tcp/${NetworkingPort}`).join();
    const shared = { RPCUrl: anvil.url, NetworkingEnabled: true, NetworkingBootstrap: bootstrap };
    const members = ports.map((own) => ({ settings: { ...shared, ...own, DataDir: temporaryFolder() } }));
    const replace = async (member, cli) => {
      await member.node?.stop();
      const node = new NodeProcess(member.settings, [], cli);
      onTestFinished(() => node.stop());
      member.node = node;
    };
    const idOf = async ({ node }) =>
      (await node.until('in the mesh', (stat) => stat.healthy && stat.peers === 1)).peerId;
    const livenessOf = async ({ node }) => (await fetch(`${node.url}/livez`)).status;
    for (const member of members) await replace(member, RELEASE_CLI);
    const ids = await Promise.all(members.map(idOf));
    expect(await livenessOf(members[0])).toBe(404);

    for (const member of members) {
      await replace(member, CLI);
      const { run } = shellWith({ url: `http://127.0.0.1:${member.settings.Port}` });
      const check = async () => JSON.parse(await run('Upgrade'));
      expect(await check()).toMatchObject({ healthy: true });
      await expect.poll(check).toEqual({ healthy: true, peers: 1, problems: [] });
    }
    expect(await Promise.all(members.map(idOf))).toEqual(ids);
    expect(await Promise.all(members.map(livenessOf))).toEqual([200, 200]);

    await replace(members[0], RELEASE_CLI);
    expect(await idOf(members[0])).toBe(ids[0]);
  },
);
