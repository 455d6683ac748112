import { expect, test } from 'vitest';
import { Access } from '../../src/api/access.js';
import { LEGACY, MODERN, post, Socket, spell } from './clients.js';
import { useLiveNode } from './live-node.js';
import { riggedApi } from './rigged-api.js';

const TOKEN = 'a-token-for-this-test';
const live = useLiveNode({ ApiToken: TOKEN });
const request = { query: '{ summary { healthy } }' };
const ALL = 'subscription { memPool { hash } }';
const WRONG = [undefined, TOKEN, 'Bearer ', `Bearer ${TOKEN}x`, `Basic ${TOKEN}`];

test('over HTTP, GraphQL needs the token, while /v1/stat and a preflight do not', async () => {
  for (const authorization of WRONG) {
    const { status, data, errors } = await post(live.url, request, { headers: authorization && { authorization } });
    expect([status, data, errors[0].extensions.code]).toEqual([401, null, 'UNAUTHENTICATED']);
  }
  const { data } = await post(live.url, request, { headers: { authorization: `bearer ${TOKEN}` } });
  expect(data).toEqual({ summary: { healthy: true } });
  expect((await fetch(`${live.url}/v1/stat`)).status).toBe(200);

  const { status, headers } = await fetch(`${live.url}/v1/graphql`, {
    method: 'OPTIONS',
    headers: {
      origin: 'http://localhost:3000',
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization',
    },
  });
  expect([status, headers.get('access-control-allow-headers')]).toEqual([204, 'authorization']);
});

test.each([MODERN, LEGACY])('over %s, the token goes in the header or in connection_init', async (protocol) => {
  const authorization = `Bearer ${TOKEN}`;
  for (const way of [
    { headers: { authorization } },
    { payload: { authorization } },
    { payload: { Authorization: authorization } },
  ]) {
    await (await Socket.open(live.url, protocol, way)).subscribe(ALL);
  }
  for (const wrong of WRONG) {
    const socket = await Socket.open(live.url, protocol, { payload: { authorization: wrong } });
    const { payloads } = socket.start(request.query);
    expect(await socket.closed).toMatch(/^4403 UNAUTHENTICATED/);
    expect(payloads).toEqual([]);
  }
  const uninitialised = new Socket(live.url, protocol);
  await uninitialised.opened;
  uninitialised.start(request.query);
  expect(await uninitialised.closed).toMatch(/^4401/);
});

test('requests, WebSockets and their operations share one rate, and /v1/stat is outside it', async () => {
  // So slow that no allowance comes back during the test.
  const { url } = await riggedApi({ rateLimit: 0.001 });
  const socket = await Socket.open(url);
  expect(await socket.errorOf(ALL)).toMatch(/^LIMIT_EXCEEDED: too many requests/);
  const { status, headers, errors } = await post(url, request);
  expect([status, headers.get('retry-after')]).toEqual([429, '1']);
  expect(spell(errors[0])).toMatch(/^LIMIT_EXCEEDED: too many requests/);
  await expect(Socket.open(url)).rejects.toThrow(/429/);
  expect((await fetch(`${url}/v1/stat`)).status).toBe(200);
});

test("each client may spend a second's worth at once, and earns it back evenly", () => {
  const access = new Access(null, 30);
  const admitted = (client, now) => Array.from({ length: 100 }).filter(() => !access.overRate(client, now)).length;
  expect([admitted('a', 0), admitted('b', 0), admitted('a', 500), admitted('a', 60_000)]).toEqual([30, 30, 15, 30]);
});
