import { createServer as createPlainServer } from 'node:http';
import { createServer } from 'node:https';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort, listen } from '../../scripts/devnet/index.js';
import { checkEndpoints, UpstreamError } from '../../src/upstream/index.js';
import { labelOf, redact } from '../../src/upstream/rpc/index.js';
import { localCertificate } from '../support/certificate.js';
import { serve } from './fake-node.js';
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

const notOk = ({ findings }) => findings.filter(({ level }) => level !== 'ok').map((f) => `${f.level}: ${f.text}`);

describe('RPCHeaders', () => {
  const KEY = 'Zq7/Xw9+Kv3Jm5Tn8Rb2==';
  const rpcHeaders = { authorization: `Bearer ${KEY}`, 'x-team': 'k9z' };

  test.each(['url', 'wsUrl'])('go with every request, handshake and snapshot when RPCUrl is the %s', async (which) => {
    const { proxy, wallet, calls } = await startChain();
    const seen = new Set();
    proxy.onHandshake = ({ headers }) => seen.add(`${headers.authorization} ${headers['x-team']}`);
    proxy.onHttp = async ({ request, response }, forward) => {
      proxy.onHandshake(request);
      response.end(await forward());
    };
    const endpoints = { rpcUrl: proxy[which], wsUrl: proxy.wsUrl, rpcHeaders };
    const node = await watch(endpoints.rpcUrl, endpoints);
    await node.until(await wallet.send(), 'pending');
    await calls('txpool_content');
    expect(notOk(await checkEndpoints(endpoints))).toEqual([]);
    expect([...seen]).toEqual([`Bearer ${KEY} k9z`]);
  });

  test.each(['sK9/zQ\\u002Bx7Lm2', 'sK9&#x2F;zQ&#43;x7Lm2', 'sK9\\/zQ+x7Lm2'])('are hidden whole as %s', (echoed) => {
    const endpoint = { url: 'http://a', headers: { authorization: 'Bearer sK9/zQ+x7Lm2' } };
    expect(redact(`bad key ${echoed}`, endpoint)).toBe('bad key ***');
  });

  test('show in no log, problem or finding when the endpoint echoes them', async () => {
    const { proxy } = await startChain();
    const endpoints = { rpcUrl: proxy.url, wsUrl: null, rpcHeaders };
    const node = await watch(proxy.url, endpoints);
    let refuses = ({ method }) => method === 'txpool_content';
    proxy.onHttp = async ({ request, calls, response }, forward) =>
      calls.some(refuses)
        ? response.writeHead(401).end(`echo ${request.headers.authorization} ${request.headers['x-team']}`)
        : response.end(await forward());
    await expect.poll(node.problems).toMatch(/snapshots are failing.*HTTP 401: echo Bearer \*+ \*+ .*RPCHeaders/);
    refuses = () => true;
    await expect.poll(node.problems).toMatch(/does not answer.*echo/);
    expect(JSON.stringify([node.problems(), node.logs, await checkEndpoints(endpoints)])).not.toMatch(/Xw9|k9z/);
  });

  test.each([
    ['percent-encoded', encodeURIComponent(KEY)],
    ['escaped', KEY.replace('/', '\\/')],
    ['in lower case', KEY.toLowerCase()],
    ['cut short', `${KEY.slice(0, 12)}...`],
    ['where the message is cut', `${'.'.repeat(385)}${KEY.toLowerCase()}`],
  ])('are hidden when they are echoed %s', (_, echoed) => {
    expect(redact(`bad key ${echoed}`, { url: 'http://a', headers: rpcHeaders })).toMatch(/^bad key (?!.*(xw9|jm5))/i);
  });

  test('that are short garble no message', () => {
    const headers = { 'x-version': '1', 'x-network': 'eth' };
    expect(redact('eth_call at 127.0.0.1', { url: 'http://a', headers })).toBe('eth_call at 127.0.0.1');
  });
});

describe("an endpoint's own words", () => {
  const findingsAt = async (rpcUrl) => notOk(await checkEndpoints({ rpcUrl, wsUrl: null })).join('\n');

  test.each([
    ["Besu's 403", 403, '{"message":"Host not authorized."}', /HTTP 403: Host not authorized\. .*--host-allowlist/],
    ['a bare 403', 403, '', /HTTP 403 Forbidden\n.*--http\.vhosts.*--host-allowlist/],
    ['a page', 502, '<html><title>No upstream</title><body>…', /HTTP 502: No upstream$/],
    ['a page with status 200', 200, '<p>Please <b>sign in</b></p>', /not JSON: Please sign in$/],
    ["Go's words for a TLS port", 400, 'Client sent an HTTP request to an HTTPS server.', /start with https:/],
    ['a flood with escapes', 400, `\u001b[2J\u202e${'x'.repeat(100_000)}`, /HTTP 400: \[2J x{196}…$/],
  ])('are shown for %s', async (_, status, body, shown) => {
    expect(await findingsAt(await serve((_body, response) => response.writeHead(status).end(body)))).toMatch(shown);
  });

  test('are shown for a refused WebSocket handshake', async () => {
    const { proxy } = await startChain();
    const server = createPlainServer((_, response) => response.writeHead(403).end('Host not authorized.'));
    onTestFinished(() => server.close().closeAllConnections());
    const node = await watch(proxy.url, { wsUrl: `ws://127.0.0.1:${await listen(server)}` });
    await expect.poll(node.problems).toMatch(/handshake was answered with HTTP 403: Host not.*--host-allowlist/);
  });

  test.each(['http', 'ws'])('give way to plain ones when %s and TLS are mixed up', async (scheme) => {
    const plain = await serve(() => {});
    const secure = createServer(localCertificate());
    onTestFinished(() => secure.close().closeAllConnections());
    expect(await findingsAt(plain.replace('http', `${scheme}s`))).toMatch(
      new RegExp(`eth_chainId: that port does not speak TLS, so the URL must start with ${scheme}://$`),
    );
    expect(await findingsAt(`${scheme}://127.0.0.1:${await listen(secure)}`)).toContain(`start with ${scheme}s://`);
  });
});

describe('checkEndpoints', () => {
  test('names --ws.api when RPCUrl is a WebSocket', async () => {
    const { proxy, hooks } = await startChain();
    hooks.txpool_content = () => NO_SUCH_METHOD;
    const findings = notOk(await checkEndpoints({ rpcUrl: proxy.wsUrl, wsUrl: null })).join('\n');
    expect(findings).toContain('add txpool to --ws.api');
    expect(findings).not.toContain('--http.api');
  });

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
    expect(notOk(report).join('\n')).toMatch(
      /gives no snapshot.*\n.*--http\.api.*\n.*calls a day.*\n.*WSUrl is not set/,
    );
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
