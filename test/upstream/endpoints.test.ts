import { describe, expect, test } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { checkEndpoints, UpstreamError } from '../../src/upstream/index.js';
import { labelOf, redact } from '../../src/upstream/rpc/index.js';
import { failure, NO_SUCH_METHOD, observe, startChain, watch } from './harness.js';

describe('connecting', () => {
  test('is refused when the two URLs are on different chains', async () => {
    const [one, other] = [await startChain(), await startChain({ chainId: 5 })];
    const connecting = observe(one.proxy.url, { wsUrl: other.proxy.wsUrl }).upstream.connect();
    await expect(connecting).rejects.toThrow(UpstreamError);
    await expect(connecting).rejects.toThrow('RPCUrl is on chain 31337, but WSUrl is on chain 5');
  });

  test('waits while the RPC is down, and says so', async () => {
    const { proxy, hooks } = await startChain();
    hooks.net_version = () => ({ result: '77' });
    proxy.cut();
    const node = observe(proxy.url);
    const connecting = node.upstream.connect();
    await expect.poll(node.problems).toContain(`The Ethereum node at ${proxy.url} does not answer`);
    expect(node.upstream.status()).toMatchObject({ healthy: false, networkId: null });
    await expect(node.upstream.nextNonceOf(`0x${'0'.repeat(40)}`)).rejects.toThrow('has not been reached');
    proxy.restore();
    expect(await connecting).toEqual({ chainId: 31337n, networkId: 77 });
  });

  test('can be aborted while a call hangs', async () => {
    const { proxy, hooks, calls } = await startChain();
    hooks.eth_chainId = () => new Promise(() => {});
    const controller = new AbortController();
    const connecting = observe(proxy.url, { timeout: 3_600_000 }).upstream.connect(controller.signal);
    await calls('eth_chainId', 1);
    controller.abort(new Error('enough'));
    await expect(connecting).rejects.toThrow('enough');
  });

  test('needs neither the WebSocket nor net_version nor eth_syncing', async () => {
    const { proxy, wallet, hooks } = await startChain();
    hooks.net_version = hooks.eth_syncing = () => NO_SUCH_METHOD;
    const node = await watch(proxy.url, { wsUrl: `ws://127.0.0.1:${await freePort()}` });
    await node.until(await wallet.send(), 'pending');
    expect(node.upstream.status()).toMatchObject({ networkId: 31337, problems: [expect.stringContaining('is down')] });
  });
});

test('stopping does not wait for calls that hang', async () => {
  const { proxy } = await startChain();
  const node = await watch(proxy.url, { wsUrl: proxy.wsUrl, timeout: 3_600_000 });
  const hanging = new Set();
  proxy.onCall = ({ method }) => new Promise(() => hanging.add(method));
  await expect.poll(() => [...hanging]).toEqual(expect.arrayContaining(['txpool_content', 'eth_chainId']));
  await node.upstream.stop();
  expect(node.warnings()).toEqual([]);
});

test('an endpoint that changes chains is reported, and nothing of the other chain is taken', async () => {
  const { anvil, proxy, wallet, calls } = await startChain();
  const ours = await wallet.send();
  const node = await watch(proxy.url, { wsUrl: proxy.wsUrl });
  await anvil.stop();
  const other = await startChain({ port: anvil.port, chainId: 5 });
  await other.wallet.send();
  await other.anvil.mine(2);
  await other.wallet.send();

  await expect.poll(node.problems).toContain('The Ethereum node is now on chain 5, not 31337');
  await expect.poll(node.problems).toContain('is down: it is on chain 5, not 31337');
  await calls('eth_chainId');
  expect(node.upstream.status().healthy).toBe(false);
  expect(node.holdingChanges).toMatchObject([{ kind: 'held', hash: ours.hash }]);
  expect(node.blocks).toHaveLength(1);
});

describe('secrets in URLs', () => {
  const withSecrets = (url) => `${url.replace('//', '//operator:p%40ss%20word@')}/v3/PathSecret?key=QuerySecret`;
  const TOKEN = Buffer.from('operator:p@ss word').toString('base64');

  test('reach the endpoint, and no log, problem, error or finding, even when it echoes them', async () => {
    const { proxy, wallet } = await startChain();
    const seen = new Set();
    proxy.onHttp = async ({ request, response }, forward) => {
      seen.add(`${request.url} ${request.headers.authorization}`);
      response.end(await forward());
    };
    const urls = { rpcUrl: withSecrets(proxy.url), wsUrl: withSecrets(proxy.wsUrl) };
    const node = await watch(urls.rpcUrl, urls);
    expect([...seen]).toEqual([`/v3/PathSecret?key=QuerySecret Basic ${TOKEN}`]);

    const echo = failure(-32000, `echo ${urls.rpcUrl} ${TOKEN} p@ss word\n\u001b[31m`);
    proxy.onCall = ({ method }, forward) => (/txpool|subscribe|Hash|Count/.test(method) ? echo : forward());
    proxy.dropWebSockets();
    await expect.poll(node.problems).toMatch(/snapshots are failing.*echo/);
    await expect.poll(node.problems).toMatch(/feed .* is down.*echo/);
    const told = [node.problems(), await node.upstream.nextNonceOf(wallet.address).catch(({ stack }) => stack)];
    told.push(await checkEndpoints(urls));
    proxy.onCall = () => echo;
    await expect.poll(node.problems).toMatch(/does not answer.*echo/);
    told.push(node.problems(), node.logs, await checkEndpoints(urls));
    expect(JSON.stringify(told)).not.toMatch(new RegExp(`Secret|operator|p(@|%40)ss|${TOKEN}|u001b`));
  });

  test('include a key in the host name, which the errors of DNS and TLS quote', () => {
    const host = `${'0123abcd'.repeat(4)}.eth.rpc.example`;
    expect(labelOf(`https://${host}:8545`)).toBe('https://….eth.rpc.example:8545');
    expect(redact(`getaddrinfo ENOTFOUND ${host}`, { url: `https://${host}` })).toBe(
      'getaddrinfo ENOTFOUND ***.eth.rpc.example',
    );
  });
});

describe('checkEndpoints', () => {
  const notOk = ({ findings }) => findings.filter(({ level }) => level !== 'ok').map((f) => `${f.level}: ${f.text}`);

  test('finds nothing wanting in anvil', async () => {
    const { anvil, wallet } = await startChain();
    await wallet.send();
    const report = await checkEndpoints({ rpcUrl: anvil.url, wsUrl: anvil.wsUrl });
    expect(notOk(report)).toEqual([]);
    expect(report.ok).toBe(true);
    expect(report.findings).toContainEqual({ level: 'ok', text: expect.stringContaining('lists 1 transaction') });
  });

  test('says what to switch on, and fails only if no pending transaction could be seen', async () => {
    const { proxy, hooks } = await startChain();
    hooks.txpool_content = () => NO_SUCH_METHOD;
    const report = await checkEndpoints({ rpcUrl: proxy.url, wsUrl: null });
    expect(report.ok).toBe(true);
    expect(notOk(report).join('\n')).toMatch(/gives no snapshot.*\n.*--http\.api.*\n.*WSUrl is not set/);
    hooks.eth_newPendingTransactionFilter = () => NO_SUCH_METHOD;
    expect((await checkEndpoints({ rpcUrl: proxy.url, wsUrl: null })).ok).toBe(false);
  });

  test('fails on an endpoint that is down or on another chain', async () => {
    const [{ anvil }, other] = [await startChain(), await startChain({ chainId: 5 })];
    const nowhere = `127.0.0.1:${await freePort()}`;
    const errorsOf = async (rpcUrl, wsUrl) => notOk(await checkEndpoints({ rpcUrl, wsUrl }));
    expect(await errorsOf(`http://${nowhere}`, null)).toEqual([expect.stringMatching(/^error: RPCUrl.*ECONNREFUSED/)]);
    expect(await errorsOf(anvil.url, `ws://${nowhere}`)).toEqual([expect.stringMatching(/^error: WSUrl.*--ws/)]);
    expect(await errorsOf(anvil.url, other.anvil.wsUrl)).toEqual([expect.stringMatching(/^error: .* is on chain 5/)]);
  });
});
