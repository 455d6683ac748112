import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Child, fundedWallet, RpcProxy, startAnvil } from '../../scripts/devnet/index.js';
import { deadLinksIn } from '../support/markdown-links.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const INSTALL_TIMEOUT = 900_000;

// `npm run` leaves variables behind that would point a nested npm at this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([key]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(key)),
);

const run = (cwd, command, ...args) =>
  promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 }).then(
    ({ stdout }) => stdout,
    (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)),
  );

/** A copy of the files as they are now, committed or not. Packing rebuilds dist/, which other tests are running. */
async function copyInto(folder) {
  const copy = join(folder, 'repository');
  const files = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files.filter((name) => name !== '' && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(copy, file));
  }
  return copy;
}

async function packed(folder) {
  const copy = await copyInto(folder);
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  await run(copy, 'npm', 'pack');
  return join(
    copy,
    readdirSync(copy).find((name) => name.endsWith('.tgz')),
  );
}

async function gitUrl(folder) {
  const repository = await copyInto(folder);
  await run(repository, 'git', 'init', '--quiet');
  await run(repository, 'git', 'add', '.');
  await run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'Test');
  return `git+${pathToFileURL(repository)}`;
}

const PROGRAM = `
import { type NodeSettings, startNode } from 'mempool-mesh';
import { MempoolClient, type MemPoolTx } from 'mempool-mesh/client';

// @ts-expect-error This fails only if the types resolve, and are not \`any\`.
const wrongSetting: NodeSettings = { rpcUrl: 'localhost', port: 'http' };
// @ts-expect-error
const wrongField: MemPoolTx['type'] = '2';

export async function confirm(rpcUrl: string, hash: string): Promise<string> {
  const node = await startNode({ rpcUrl, port: 0, logLevel: 'silent' });
  const tx = await new MempoolClient(node.url).waitForTx(hash).finally(() => node.stop());
  return tx.pool;
}
`;

describe.each([
  ['npm pack', packed],
  ['a git URL', gitUrl],
])('installed from %s', (_name, source) => {
  let folder;
  let project;
  let anvil;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'mempool-mesh-package-'));
    const spec = await source(folder);
    project = join(folder, 'project');
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
    // With no lockfile, a cached list of one package's versions can lack what another's new release needs.
    await run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-online', spec);
    anvil = await startAnvil();
  }, INSTALL_TIMEOUT);

  afterAll(async () => {
    await anvil?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  async function startInstalled(name, ...flags) {
    const args = ['--port=0', '--networking-enabled', '--networking-port=0', `--data-dir=${name}`, ...flags];
    const command = join(project, 'node_modules/.bin/mempool-mesh');
    const child = new Child(name, command, args, { cwd: project, env: { PATH: env.PATH } });
    onTestFinished(() => child.stop());
    const url = await child.waitFor((line) => /"url":"([^"]+)"/.exec(line)?.[1]);
    const stat = async () => (await fetch(`${url}/v1/stat`)).json();
    await expect.poll(stat).toMatchObject({ healthy: true });
    return { child, url, stat };
  }

  test('it runs a two-node mesh, and serves its pages', async () => {
    const blind = await RpcProxy.start(anvil, { sees: () => false });
    onTestFinished(() => blind.stop());
    // Enough for the newcomer to verify them on its worker threads, whose files must have been packed too.
    const wallet = await fundedWallet(anvil);
    for (let count = 0; count < 200; count++) await wallet.send();
    const a = await startInstalled('a', '--rpc-url', anvil.url);
    const b = await startInstalled(
      'b',
      '--rpc-url',
      blind.url,
      '--networking-bootstrap',
      (await a.stat()).multiaddrs[0],
    );
    await expect.poll(b.stat).toMatchObject({ peers: 1, pendingPoolSize: 200 });

    for (const page of [`${b.url}/`, `${b.url}/v1/graphql-playground`]) {
      const html = await (await fetch(page)).text();
      const assets = [...html.matchAll(/(?:src|href)="([^"]*assets\/[^"]+)"/g)].map(([, path]) => new URL(path, page));
      expect(assets.some(({ pathname }) => pathname.endsWith('.js'))).toBe(true);
      for (const asset of assets) expect((await fetch(asset, { method: 'HEAD' })).status, asset.href).toBe(200);
    }
    expect(a.child.output + b.child.output).not.toMatch(/"level":"error"|secp256k1/);
    expect([await a.child.stop(), await b.child.stop()]).toMatchObject([{ code: 0 }, { code: 0 }]);
  });

  test('it has the schema, and a manual with no dead link', () => {
    const schema = createRequire(join(project, 'package.json')).resolve('mempool-mesh/schema.graphql');
    expect(readFileSync(schema, 'utf8')).toBe(readFileSync(join(ROOT, 'schema.graphql'), 'utf8'));
    expect(deadLinksIn(join(project, 'node_modules/mempool-mesh'))).toEqual([]);
  });

  test('a TypeScript program that uses both exports compiles and runs', async () => {
    writeFileSync(join(project, 'program.ts'), PROGRAM);
    const options = ['--strict', '--module', 'nodenext', '--target', 'es2022'];
    await run(project, join(ROOT, 'node_modules/.bin/tsc'), ...options, 'program.ts');

    const { hash } = await (await fundedWallet(anvil)).send();
    await anvil.mine(1);
    const script = `import { confirm } from './program.js'; console.log(await confirm('${anvil.url}', '${hash}'));`;
    expect(await run(project, process.execPath, '--input-type=module', '--eval', script)).toBe('confirmed\n');
  });
});
