import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { flagOf, SECTIONS } from '../../src/config/index.js';
import { busyPort, command, outcomeOf, proxyOf, statOf, temporaryFolder, useAnvil } from '../node/support.js';

const anvil = useAnvil();
const urlOf = (node) => node.waitFor((line) => /"url":"([^"]+)"/.exec(line)?.[1]);

test("--version prints the package's version", async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await outcomeOf(['--version'])).toMatchObject({ code: 0, output: version });
});

test('--help lists every setting, within the width of a terminal', async () => {
  const { code, lines } = await outcomeOf(['--help']);
  expect(code).toBe(0);
  for (const { key } of SECTIONS.flatMap(({ settings }) => settings))
    expect(lines).toContain(`  ${key}, --${flagOf(key)}`);
  expect(lines.filter((line) => line.length > 100)).toEqual([]);
});

test.each([
  [[], /^mempool-mesh: RPCUrl is not set/],
  [
    ['--rpc-url', 'localhost', '--port', '\x1b[2J\x9b'],
    /^mempool-mesh: Port from --port is "\\u001b\[2J\\u009b"; it must/,
  ],
  [['wacth'], /^mempool-mesh: The first argument must be check, watch, export, list, webhook or a flag/],
])('%j ends with one line and status 2', async (args, line) => {
  expect(await outcomeOf(args)).toMatchObject({ code: 2, lines: [expect.stringMatching(line)] });
});

test('a port in use ends it with one line and status 1', async () => {
  const port = await busyPort();
  expect(await outcomeOf(['--rpc-url', anvil.url, '--port', `${port}`])).toMatchObject({
    code: 1,
    lines: [`mempool-mesh: Port ${port} is in use on 127.0.0.1; stop what is using it, or set Port to another.`],
  });
});

test('it runs from a .env, logs JSON without secrets, and ends cleanly on SIGTERM', async () => {
  const cwd = temporaryFolder();
  const { host } = new URL((await proxyOf(anvil)).url);
  const settings = [`RPCUrl=me:SECRET@${host}/SECRET`, `WSUrl=${host}?key=SECRET`, 'ApiToken=SECRET', 'LogLevel=trace'];
  const mesh = ['NetworkingEnabled=yes', 'NetworkingPort=0', 'NetworkingSecret=SECRET'];
  writeFileSync(join(cwd, '.env'), [...settings, ...mesh, 'Port=0', 'NodeNam=a'].join('\r\n'));
  const node = command([], { cwd });
  const url = await urlOf(node);
  await expect.poll(() => statOf(url)).toMatchObject({ healthy: true });
  const { multiaddrs } = await statOf(url);

  expect(await node.stop()).toEqual({ code: 0, signal: null });
  const logged = node.lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
  expect(logged[0]).toMatchObject({ level: 'warn', msg: expect.stringContaining('the nearest is NodeName') });
  expect(logged).toContainEqual(expect.objectContaining({ multiaddrs }));
  expect(node.output).not.toContain('SECRET');
});

test.each(['SIGTERM', 'SIGINT'])('%s ends it cleanly while the Ethereum node has yet to answer', async (signal) => {
  const proxy = await proxyOf(anvil);
  let isAsked = false;
  proxy.onHttp = () => {
    isAsked = true;
  };
  const node = command(['--rpc-url', proxy.url, '--port', '0']);
  await expect.poll(() => isAsked).toBe(true);
  node.signal(signal);
  expect(await node.exited).toEqual({ code: 0, signal: null });
  expect(node.output).not.toMatch(/"level":"error"|Error/);
});
