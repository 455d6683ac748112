import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { toBeHex } from 'ethers';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, freePort, fundedWallet, listen } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { useRealNode } from '../client/real-node.js';
import { command, outcomeOf, temporaryFolder } from '../node/support.js';

const net = useRealNode({ AdminToken: 'admin', WebhookAllow: '127.0.0.1', MaxWatchedAddresses: 25_000 });
const env = { ADMIN_TOKEN: 'admin' };
const client = () => new MempoolClient(net.node.url, { token: 'admin' });
const addresses = (count) => Array.from({ length: count }, (_, i) => toBeHex(0xa0000 + i, 20));
const run = (line, options = {}) => outcomeOf([...line.split(' '), '--url', net.node.url], { env, ...options });

function folderWith(files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** A server on loopback, until the test ends. */
async function serve(handle) {
  const server = createServer(async (request, response) => handle(await text(request), request, response));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server)}`;
}

describe('list', () => {
  test('adds a file, standard input and one address, and removes, shows and deletes', async () => {
    const [a, b, c, d] = addresses(4);
    const cwd = folderWith({ 'a.csv': `from;to\n${a};${b}\n${a};${c}`, '.env': 'AdminToken=admin' });
    expect(await run('list add vip a.csv --column to', { cwd, env: {} })).toMatchObject({ code: 0 });

    const args = [CLI, 'list', 'add', 'vip', '-', '--url', net.node.url];
    expect(spawnSync(process.execPath, args, { cwd, env, input: `${a}\n`, encoding: 'utf8' })).toMatchObject({
      stdout: 'The list vip now has 3 addresses.\n',
      stderr: 'Sent 0 of 1 address (0%)\nSent 1 of 1 address (100%)\n',
    });
    expect((await run(`list add vip ${d}`)).lines).toContain('The list vip now has 4 addresses.');
    expect((await run('list remove vip a.csv --column 2', { cwd })).lines).toContain(
      'The list vip now has 2 addresses.',
    );
    expect((await run('lists')).lines).toEqual(['NAME  ADDRESSES', 'vip   2']);
    expect((await run('list show --json vip')).output).toBe('{"name":"vip","size":2}');
    expect(await run('list delete vip')).toMatchObject({ code: 0, output: 'Deleted the list vip.' });
    expect(await run('list show vip')).toMatchObject({ code: 1, output: 'mempool-mesh: There is no list named vip.' });
  });

  test('changes nothing if a late line is bad, and escapes its value', async () => {
    const cwd = folderWith({ 'a.txt': `${addresses(10_001).join('\n')}\n\x9b2J\u202e` });
    expect(await run('list add bad a.txt', { cwd })).toMatchObject({
      code: 2,
      output: expect.stringMatching(
        /^mempool-mesh: Line 10002 of a.txt has "\\u009b2J\\u202e", .* Nothing was changed\.$/,
      ),
    });
    expect(await client().lists()).toEqual([]);
  });

  test('says how far it got when the node refuses the rest', async () => {
    onTestFinished(() => client().deleteList('long'));
    const { code, lines } = await run('list add long a.txt', {
      cwd: folderWith({ 'a.txt': addresses(30_000).join('\n') }),
    });
    expect([code, await client().lists()]).toEqual([1, [{ name: 'long', size: 20_000 }]]);
    expect(lines.at(-1)).toMatch(
      /MaxWatchedAddresses.* 20,000 of 30,000 addresses had been sent\. It is safe to repeat/,
    );
  });

  test('says how far it got when it is interrupted, and fails', async () => {
    onTestFinished(() => client().deleteList('cut'));
    let calls = 0;
    const url = await serve(async (body, { url: path, headers: { authorization } }, response) => {
      if (++calls > 1) return child.signal('SIGINT');
      const headers = { authorization, 'content-type': 'application/json' };
      response.end(await (await fetch(net.node.url + path, { method: 'POST', headers, body })).text());
    });
    const cwd = folderWith({ 'a.txt': addresses(10_001).join('\n') });
    const child = command(['list', 'add', 'cut', 'a.txt', '--url', url], { cwd, env });
    expect(await child.exited).toMatchObject({ code: 1 });
    expect(child.lines.at(-1)).toMatch('It was interrupted. 10,000 of 10,001 addresses had been sent. It is safe');
  });
});

test('webhook adds with a filter, prints its secret once, rewinds, shows and removes', async () => {
  const messages = [];
  const origin = await serve((body, { headers }, response) => {
    messages.push({ body, headers });
    response.end();
  });
  const wallet = await fundedWallet(net.anvil);
  const add = `hook ${origin}/SECRET --party ${wallet.address} --kind confirmed`;
  const secret = (await run(`webhook add ${add}`)).lines.find((line) => line.startsWith('whsec_'));
  const told = (key) => messages.splice(0).map(({ body, headers }) => new Webhook(key).verify(body, headers));
  const since = new Date().toISOString();

  await (await fundedWallet(net.anvil)).send();
  const { hash } = await wallet.send();
  await net.anvil.mine();
  await expect.poll(() => messages).toHaveLength(1);
  const confirmed = [{ type: 'transaction.confirmed', data: { tx: { hash } } }];
  expect(told(secret)).toMatchObject(confirmed);

  const own = `whsec_${Buffer.alloc(32, 1).toString('base64')}`;
  const changed = await run(`webhook put ${add}`, { env: { ...env, WEBHOOK_SECRET: own } });
  expect(changed).toMatchObject({
    code: 0,
    lines: [`The webhook hook tells ${origin} of the transactions that match.`],
  });
  expect(await run(`webhook rewind hook ${since}`)).toMatchObject({ code: 0 });
  await expect.poll(() => messages).toHaveLength(1);
  expect(told(own)).toMatchObject(confirmed);

  expect((await run('webhooks')).lines).toEqual([
    expect.stringMatching(/^NAME +ORIGIN +SENDER +BEHIND +ERROR$/),
    expect.stringMatching(`^hook  ${origin}  `),
  ]);
  expect(await run('webhook delete hook')).toMatchObject({ code: 0, output: 'Removed the webhook hook.' });
  expect((await run('webhook show --json')).output).toBe('[]');
});

test.each([
  ['list add vip', 2, 'The usage is: mempool-mesh list add NAME FILE.'],
  ['list delete vip a.csv', 2, 'The usage is: mempool-mesh list delete NAME.'],
  ['list add vip absent.csv', 2, 'absent.csv does not exist. Nothing was changed.'],
  ['list show --column 1', 2, 'list show does not take --column.'],
  ['list --admin-token SECRET', 1, 'AdminToken'],
  ['webhook http://127.0.0.1/SECRET', 2, 'must be followed by add NAME URL, remove NAME'],
  ['webhook add http://127.0.0.1/SECRET hook', 2, 'The name of the webhook is "http:/…"'],
  ['webhook add hook 127.0.0.1/SECRET', 2, 'it must be an http or https URL'],
  ['webhook add hook http://127.0.0.1/SECRET --secret SECRET', 1, 'whsec_'],
  ['webhook rewind hook 2026-01-31T09:30', 2, 'it must be a time with its zone'],
  ['webhook rewind hook 2026-02-30', 2, 'it must be a time with its zone'],
  ['webhook rewind absent 2h', 1, 'absent'],
])('%s ends with one line and no secret', async (line, code, words) => {
  const outcome = await run(line);
  expect(outcome).toMatchObject({ code, lines: [expect.stringContaining(words)] });
  expect(outcome.output).not.toContain('SECRET');
});

test("they say that they need a token, and keep a node's path out of an error", async () => {
  expect(await run('list', { env: {} })).toMatchObject({ code: 2, output: expect.stringContaining('ADMIN_TOKEN') });
  const origin = `http://127.0.0.1:${await freePort()}`;
  const { output } = await outcomeOf(['webhook', '--url', `${origin}/SECRET`], { env });
  expect(output).toMatch(`(${origin}/…: connect ECONNREFUSED`);
});

test.each(['list --help', 'help webhooks', 'watch --list export -h'])('%s prints its own usage', async (line) => {
  const { lines, output } = await outcomeOf(line.split(' '));
  expect(output).toMatch(new RegExp(`^Usage:\\s+mempool-mesh ${/list|webhook|watch/.exec(line)} `));
  expect(lines.filter(({ length }) => length > 100)).toEqual([]);
});

test('deleting a list says to rewind the webhooks that may use it', async () => {
  await client().addToList('reloaded', addresses(1));
  await client().putWebhook('of-reloaded', await serve(() => {}), { filter: { list: 'reloaded' } });
  onTestFinished(() => client().deleteWebhook('of-reloaded'));
  expect(await run('list delete reloaded')).toMatchObject({ code: 0, output: expect.stringContaining('rewind') });
});
