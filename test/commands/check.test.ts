import { expect, test } from 'vitest';
import { command, outcomeOf, proxyOf, useAnvil } from '../node/support.js';
import { failure } from '../upstream/harness.js';

const anvil = useAnvil();

test('it says what the endpoints support', async () => {
  const { code, output } = await outcomeOf(['check', '--rpc-url', anvil.url], { env: { WS_URL: anvil.wsUrl } });
  expect(code).toBe(0);
  expect(output).toMatch(/^ok +RPCUrl .* chain 31337/m);
  expect(output).toMatch(/^ok +txpool_content/m);
  expect(output).toMatch(/^ok +.*newPendingTransactions/m);
  expect(output).not.toContain('calls a day');
  expect(output).toMatch(/A node can run on these endpoints\.$/);
});

test("it says what to switch on, and prints the endpoint's words as text", async () => {
  const proxy = await proxyOf(anvil);
  proxy.onCall = ({ method }, forward) =>
    method === 'txpool_content' ? failure(-32601, 'no such method\x1b[2J') : forward();
  const { code, output } = await outcomeOf(['check', '--rpc-url', proxy.url]);
  expect(code).toBe(0);
  expect(output).toMatch(/^warning txpool_content .*no such method/m);
  expect(output).toMatch(/^warning WSUrl is not set/m);
  expect(output).toMatch(/^warning Without txpool.* calls a day .*Set WSUrl to make fewer\.$/m);
  expect(output).not.toContain('\x1b');
});

test('it fails on an endpoint that is down, without showing its key', async () => {
  const proxy = await proxyOf(anvil);
  proxy.cut();
  const { code, output } = await outcomeOf(['check', '--rpc-url', `${proxy.url}/v3/SECRET`]);
  expect(code).toBe(1);
  expect(output).toMatch(/^error +RPCUrl .* does not answer/);
  expect(output).not.toContain('SECRET');
});

test('it prints each finding as it comes, and does not pass when it is interrupted', async () => {
  const proxy = await proxyOf(anvil);
  proxy.onCall = ({ method }, forward) => (method === 'txpool_content' ? new Promise(() => {}) : forward());
  const child = command(['check', '--rpc-url', proxy.url]);
  await child.waitFor((line) => line.includes('is on chain 31337') || undefined);
  child.signal('SIGINT');
  expect(await child.exited).toEqual({ code: null, signal: 'SIGINT' });
});
