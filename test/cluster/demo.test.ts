import { execFileSync, execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { dataDirOf } from '../../scripts/devnet/demo-node.js';
import { freePort } from '../../scripts/devnet/index.js';
import { busyPort } from '../node/support.js';
import { printed, spawnDemo } from '../support/demo.js';
import { query, subscribe } from '../support/graphql-client.js';

/** The demo, in a process group of its own as a terminal would start it. */
function startDemo(port) {
  const demo = spawnDemo(port, { detached: true });
  onTestFinished(() => {
    if (processesOf(demo).length > 0) process.kill(-demo.pid, 'SIGKILL');
  });
  return demo;
}

/** The demo's process group, which its children stay in even as orphans. tsx's esbuild helper ends by itself. */
function processesOf(demo) {
  return execFileSync('ps', ['-A', '-o', 'pgid=,stat=,args='], { encoding: 'utf8' })
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([group, state]) => Number(group) === demo.pid && !state.startsWith('Z'))
    .map((columns) => columns.slice(2).join(' '))
    .filter((command) => !command.includes('esbuild'));
}

test('the demo copes with a busy port, shows all its traffic, restarts a node, and leaves nothing after Ctrl-C', async () => {
  const busy = await busyPort();
  const demo = startDemo(busy);

  const [dashboard] = await printed(demo, /Dashboard +(\S+)/);
  const [token] = await printed(demo, /Token contract +(\S+)/);
  const [curl] = await printed(demo, /^ +(curl .*)/);
  const [document] = await printed(demo, /^ +(subscription .*)/);
  const { origin, port } = new URL(dashboard);
  expect(demo.output).toContain(`Port ${busy} is not free, so port ${port} takes its place.`);
  expect(demo.output).toContain('The chain is local');
  expect(await (await fetch(dashboard)).text()).toContain('<html');
  expect(processesOf(demo).filter((command) => /anvil|cli\.js/.test(command))).toHaveLength(4);

  const pasted = await subscribe(origin, document);
  const { events } = await subscribe(
    origin,
    'subscription { txEvents { kind replacement { kind } tx { hash to selector blocker sightings { at } inclusion { success } } } }',
  );
  const kindsOf = ({ kind, replacement, tx }) => {
    if (kind === 'REPLACED') return replacement.kind;
    if (kind === 'QUEUED') return tx.blocker;
    if (kind !== 'CONFIRMED') return [];
    if (!tx.inclusion.success) return 'reverted';
    if (tx.sightings.length === 0) return 'unseen';
    if (tx.selector === null) return 'transfer';
    return tx.to === token ? 'token call' : 'swap';
  };
  await expect
    .poll(() => new Set(events.flatMap(kindsOf)))
    .toEqual(new Set(['transfer', 'token call', 'swap', 'unseen', 'reverted', 'NONCE_GAP', 'SPEEDUP', 'CANCEL']));
  expect(pasted.events).not.toHaveLength(0);
  await expect
    .poll(() => JSON.parse(execSync(curl, { encoding: 'utf8', stdio: 'pipe' })).data.topXPendingWithHighGasPrice)
    .toHaveLength(3);
  await expect
    .poll(async () => (await query(origin, '{ sources { exclusive } }')).sources.map((source) => source.exclusive > 0))
    .toEqual([true, true, true]);
  await printed(demo, /^a sees \d+, serves (\d+) \| b sees \d+, serves \1 \| c sees \d+, serves \1$/);

  process.kill(Number(readFileSync(join(dataDirOf(port), 'pid'), 'utf8')), 'SIGTERM');
  await printed(demo, /^Node (a) was stopped/);
  await expect.poll(async () => (await fetch(`${origin}/v1/stat`)).status).toBe(200);

  process.kill(-demo.pid, 'SIGINT');
  expect(await demo.exited).toEqual({ code: 0, signal: null });
  expect(processesOf(demo)).toEqual([]);
  expect(existsSync(dataDirOf(port))).toBe(false);
});

test('a signal to the demo alone, while its nodes are starting, leaves no process either', async () => {
  const demo = startDemo(await freePort());
  await expect.poll(() => processesOf(demo).join(), { interval: 100 }).toContain('cli.js');
  demo.signal('SIGTERM');
  expect(await demo.exited).toEqual({ code: 0, signal: null });
  expect(processesOf(demo)).toEqual([]);
});

test('a bad port is refused in one line', async () => {
  const demo = startDemo('seven');
  expect((await demo.exited).code).toBe(1);
  expect(demo.lines).toEqual(['--port is "seven", but must be a whole number from 1 to 65533']);
});
