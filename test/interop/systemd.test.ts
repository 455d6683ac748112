import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { statOf, temporaryFolder } from '../node/support.js';
import { ADMIN_TOKEN, adminOf } from '../support/admin.js';
import { root } from '../support/demo.js';
import { packageAt, runConfined } from './confinement.js';
import { startSwitch } from './namespaces.js';

const UNIT = 'config/mempool-mesh.service';
const TEXT = readFileSync(UNIT, 'utf8');
/** Stands in for the unit's user and group. */
const ACCOUNT = 61_000;
const SWITCH = '192.168.79.254';
const HOST = '192.168.79.1';

const valuesOf = (key) => [...TEXT.matchAll(new RegExp(`^${key}=(.*)`, 'gm'))].map(([, value]) => value);
const wordsOf = (key) => valuesOf(key).flatMap((value) => value.split(' '));

function analyze(args, text = TEXT) {
  const file = join(temporaryFolder(), 'mempool-mesh.service');
  writeFileSync(file, text);
  const { status, stdout, stderr, error } = spawnSync('systemd-analyze', [...args, file], { encoding: 'utf8' });
  if (error) throw error;
  return { status, output: stdout + stderr };
}

function callsIn(name) {
  if (!name.startsWith('@')) return [name];
  const listing = execFileSync('systemd-analyze', ['syscall-filter', name], { encoding: 'utf8' });
  return listing.match(/(?<=^ +)[@\w-]+$/gm).flatMap(callsIn);
}

function allowedCalls() {
  const calls = new Set();
  for (const line of valuesOf('SystemCallFilter')) {
    const change = line.startsWith('~') ? 'delete' : 'add';
    for (const call of line.replace('~', '').split(' ').flatMap(callsIn)) calls[change](call);
  }
  return [...calls];
}

/** Runs the unit's command and environment, with its paths, its state directory and its two seccomp filters. */
function startService(machine, settings, families = wordsOf('RestrictAddressFamilies')) {
  const [etc, state, tmp] = Array.from({ length: 3 }, () => temporaryFolder());
  const lines = Object.entries(settings).map((pair) => pair.join('='));
  writeFileSync(join(etc, 'settings.env'), lines.join('\n'));
  for (const folder of [etc, state, tmp]) chownSync(folder, ACCOUNT, ACCOUNT);
  chmodSync(state, Number.parseInt(valuesOf('StateDirectoryMode')[0], 8));
  const filters = [allowedCalls(), families, wordsOf('SystemCallErrorNumber')].map((words) => words.join(' '));
  const process = runConfined(machine, {
    name: 'the service',
    command: ['/usr/bin/python3', '/launcher.py', ...filters, ...wordsOf('ExecStart')],
    env: Object.fromEntries(wordsOf('Environment').map((pair) => pair.split('='))),
    user: ACCOUNT,
    group: ACCOUNT,
    readOnly: {
      ...packageAt('/opt/mempool-mesh'),
      '/etc/mempool-mesh': etc,
      '/launcher.py': join(root, 'test/interop/seccomp-launcher.py'),
    },
    writable: { [`/var/lib/${valuesOf('StateDirectory')[0]}`]: state, '/tmp': tmp },
  });
  return { process, state };
}

test('systemd-analyze verify has nothing to say of the unit, and does of a misspelt key', () => {
  expect(analyze(['verify'])).toEqual({ status: 0, output: '' });
  // It exits with 0 for an unknown key, so only the output shows one.
  expect(analyze(['verify'], TEXT.replace('ProtectHome', 'ProtectHouse')).output).toContain('ProtectHouse');
});

test('systemd-analyze security rates its exposure at 2 of 10 or less, which it is not without the hardening', () => {
  const rate = (text) => analyze(['security', '--offline=true', '--threshold=20'], text);
  expect(rate(TEXT)).toMatchObject({ status: 0, output: expect.stringContaining('Overall exposure level') });
  expect(rate(TEXT.replaceAll(/^(Protect|SystemCall).*/gm, '')).status).not.toBe(0);
});

test('a mesh node works within the limits of the unit, and ends with status 0 on SIGTERM', async () => {
  // The one restriction that V8 is known not to survive, and that the launcher would not apply.
  expect(valuesOf('MemoryDenyWriteExecute')).toEqual([]);
  const lan = await startSwitch(`${SWITCH}/24`);
  const anvil = await lan.startAnvil(['--host', SWITCH]);
  const settings = { RPCUrl: `http://${SWITCH}:${anvil.port}`, NetworkingEnabled: true, NetworkingHost: '0.0.0.0' };
  const machine = await lan.plugIn(`${HOST}/24`);
  const { process, state } = startService(machine, { ...settings, AdminToken: ADMIN_TOKEN });
  await process.waitFor((line) => line.includes('The mesh is listening') || undefined);
  const url = await machine.urlOf('127.0.0.1', 7000);
  await expect.poll(() => statOf(url)).toMatchObject({ healthy: true, problems: [] });
  // It found this address by listing the interfaces.
  const [address] = (await statOf(url)).multiaddrs;
  expect(address).toContain(`/ip4/${HOST}/tcp/7001/`);

  await lan.startNode({ ...settings, NetworkingBootstrap: address });
  await (await fundedWallet(anvil)).send();
  await expect.poll(() => statOf(url)).toMatchObject({ connectedPeers: 1, pendingPoolSize: 1 });
  await adminOf({ url }).add('customers', [`0x${'1'.repeat(40)}`]);

  expect(await process.stop()).toEqual({ code: 0, signal: null });
  const files = ['identity.json', 'peers.json', 'history.sqlite', 'watch.sqlite'];
  expect(readdirSync(state)).toEqual(expect.arrayContaining(files));

  const { process: withoutNetlink } = startService(machine, settings, ['AF_INET', 'AF_INET6', 'AF_UNIX']);
  expect(await withoutNetlink.exited).toMatchObject({ code: 1 });
  expect(withoutNetlink.output).toContain('uv_interface_addresses');
});

test('a bad setting ends it with the status that the unit does not restart on', async () => {
  const { process } = startService(await startSwitch(`${SWITCH}/24`), { RPCUrl: 'localhost:8545', Port: 70_000 });
  expect([String((await process.exited).code)]).toEqual(wordsOf('RestartPreventExitStatus'));
  expect(process.output).toContain('Port on line 2 of /etc/mempool-mesh/settings.env');
});
