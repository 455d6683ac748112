import { createHash } from 'node:crypto';
import { ApolloClient, CombinedGraphQLErrors, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { Client, cacheExchange, fetchExchange } from '@urql/core';
import { auditServer } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import { signedTx } from '../support/txs.js';
import { get, post, spell } from './clients.js';
import { hashesOf, manyTxs, riggedApi } from './rigged-api.js';

const GRAPHQL_RESPONSE = 'application/graphql-response+json';
const TX = 'query Tx($hash: String!) { tx(hash: $hash) { hash pool } }';
const PAGE = 'query Page($filter: TxFilter) { txs(filter: $filter) { items { hash } } }';
const query = '{ __typename }';
const typeOf = ({ headers }) => headers.get('content-type').replace('; charset=utf-8', '');

/** A node that holds one transaction, and a `fetch` that notes how it was asked. */
async function nodeWithTx(options) {
  const { rig, url } = await riggedApi(options);
  const tx = signedTx('alice');
  rig.hold('local', tx);
  const requests = [];
  const noting = async (target, init) => {
    const response = await fetch(target, init);
    requests.push(`${init.method} ${response.status}`);
    return response;
  };
  return { uri: `${url}/v1/graphql`, hash: tx.hash, sender: tx.from, requests, fetch: noting };
}

describe("graphql-http's audit", () => {
  const missesOf = (results) => results.filter(({ status }) => status !== 'ok').map(({ name }) => name);

  test('passes, but for the statuses that callers of plain JSON have always had', async () => {
    const { url } = await riggedApi();
    expect(missesOf(await auditServer({ url: `${url}/v1/graphql` }))).toEqual([
      ...['number', 'boolean'].map((type) => `MAY use 400 status code on ${type} {operationName} parameter`),
      ...['string', 'number', 'boolean', 'array'].map(
        (type) => `MAY use 400 status code on ${type} {extensions} parameter`,
      ),
      'SHOULD use 200 status code on document parsing failure when accepting application/json',
      'SHOULD use 200 status code on document validation failure when accepting application/json',
      'SHOULD use a status code of 200 on variable coercion failure when accepting application/json',
    ]);
  });

  test('passes in every point that does not ask for plain JSON, once the media type is asked for', async () => {
    const { url } = await riggedApi();
    const fetchFn = (target, init) =>
      fetch(target, { ...init, headers: { ...init?.headers, accept: GRAPHQL_RESPONSE } });
    const results = await auditServer({ url: `${url}/v1/graphql`, fetchFn });
    const relevant = results.filter(({ name }) => !name.includes('application/json'));
    expect(relevant.length).toBeGreaterThan(35);
    expect(missesOf(relevant)).toEqual([]);
  });
});

test('urql works with its default settings, by GET and by POST once the URL would be long', async () => {
  const { uri, hash, sender, requests, fetch } = await nodeWithTx({ token: 'secret' });
  const fetchOptions = { headers: { authorization: 'Bearer secret' } };
  const client = new Client({ url: uri, exchanges: [cacheExchange, fetchExchange], fetch, fetchOptions });
  expect((await client.query(TX, { hash })).data).toMatchObject({ tx: { hash, pool: 'pending' } });
  expect((await client.query(PAGE, { filter: { from: Array(100).fill(sender) } })).data.txs.items).toMatchObject([
    { hash },
  ]);
  const { error } = await client.query('{ colour }', {});
  expect([error.networkError, spell(error.graphQLErrors[0])]).toEqual([
    undefined,
    expect.stringMatching(/^BAD_INPUT.*colour/),
  ]);
  expect(requests).toEqual(['GET 200', 'POST 200', 'GET 400']);
});

describe('Apollo Client', () => {
  const apollo = (link) => new ApolloClient({ link, cache: new InMemoryCache() });

  test.each([false, true])('gets refusals as GraphQL errors (useGETForQueries: %s)', async (useGETForQueries) => {
    const { uri, hash } = await nodeWithTx({ token: 'secret' });
    const codeOf = (asking) =>
      asking.catch((error) => CombinedGraphQLErrors.is(error) && error.errors[0].extensions.code);
    const client = apollo(new HttpLink({ uri, useGETForQueries, headers: { authorization: 'Bearer secret' } }));
    expect((await client.query({ query: gql(TX), variables: { hash } })).data.tx.pool).toBe('pending');
    expect(await codeOf(client.query({ query: gql('{ colour }') }))).toBe('BAD_INPUT');
    expect(await codeOf(client.query({ query: gql(TX), variables: { hash: 1 } }))).toBe('BAD_INPUT');
    const stranger = apollo(new HttpLink({ uri, useGETForQueries }));
    expect(await codeOf(stranger.query({ query: gql(PAGE) }))).toBe('UNAUTHENTICATED');
  });

  test.each([
    ['POST', GRAPHQL_RESPONSE],
    ['GET', GRAPHQL_RESPONSE],
    ['POST', '*/*'],
    ['GET', '*/*'],
  ])('gives up persisted queries after one by %s, accepting %s', async (method, accept) => {
    const { uri, hash, requests, fetch } = await nodeWithTx();
    const sha256 = (text) => createHash('sha256').update(text).digest('hex');
    const persisted = new PersistedQueryLink({ sha256, useGETForHashedQueries: method === 'GET' });
    const client = apollo(persisted.concat(new HttpLink({ uri, fetch, headers: { accept } })));
    expect((await client.query({ query: gql(TX), variables: { hash } })).data.tx.pool).toBe('pending');
    expect((await client.query({ query: gql(PAGE) })).data.txs.items).toMatchObject([{ hash }]);
    expect(requests).toEqual([`${method} 400`, 'POST 200', 'POST 200']);
  });
});

describe.each([
  ['GET', get],
  ['POST', post],
])('by %s', (_, send) => {
  test.each([
    ['*/*', 'application/json'],
    ['text/html', 'application/json'],
    [`${GRAPHQL_RESPONSE};q=0`, 'application/json'],
    [`application/json, ${GRAPHQL_RESPONSE}; q=0.5`, 'application/json'],
    [`application/json, ${GRAPHQL_RESPONSE}`, GRAPHQL_RESPONSE],
    ['Application/GraphQL-Response+JSON; charset=utf-8, application/json;q=0.9', GRAPHQL_RESPONSE],
  ])('Accept: %s is answered as %s', async (accept, type) => {
    const { rig, url } = await riggedApi();
    const txs = manyTxs(200);
    rig.hold('local', txs);
    const ask = (document) => send(url, { query: document }, { headers: { accept } });
    const streamed = await ask('{ pendingForMoreThan(x: "0s") { hash } }');
    expect([typeOf(streamed), hashesOf(streamed.data.pendingForMoreThan)]).toEqual([type, hashesOf(txs)]);
    const failed = await ask('{ txs(first: 1001) { next } }');
    expect([typeOf(failed), failed.status, failed.data]).toEqual([type, 200, null]);
    const refused = await ask('{');
    expect([typeOf(refused), refused.status, 'data' in refused]).toEqual([type, 400, type !== GRAPHQL_RESPONSE]);
  });

  test('a document that comes with its hash is run', async () => {
    const { url } = await riggedApi();
    const extensions = { persistedQuery: { version: 1, sha256Hash: 'ab' } };
    expect((await send(url, { query, extensions })).data).toEqual({ __typename: 'Query' });
  });
});

describe('a GET', () => {
  test('needs the token in its header, counts against the rate, and is never cached', async () => {
    const guarded = await riggedApi({ token: 'secret' });
    const slow = await riggedApi({ rateLimit: 0.001 });
    const answers = [
      await get(guarded.url, { query, token: 'secret', authorization: 'Bearer secret' }),
      await get(guarded.url, { query }, { headers: { authorization: 'Bearer secret' } }),
      await get(slow.url, { query }),
      await get(slow.url, { query }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([401, 200, 200, 429]);
    for (const { headers } of answers) {
      expect(Object.fromEntries(headers)).toMatchObject({
        'cache-control': 'no-store',
        'access-control-allow-origin': '*',
      });
    }
  });

  test('runs only queries, whatever else its document holds', async () => {
    const { url } = await riggedApi();
    const document =
      'query Q { subscription: __typename } mutation M { __typename } subscription S { memPool { hash } }';
    expect((await get(url, { query: document, operationName: 'Q' })).data).toEqual({ subscription: 'Query' });
    for (const operationName of ['M', 'S']) {
      const { status, headers, errors } = await get(url, { query: document, operationName });
      expect([status, headers.get('allow'), errors[0].message]).toEqual([
        405,
        'POST',
        expect.stringMatching(/only queries/),
      ]);
    }
    expect((await get(url, { query: document })).status).toBe(400);
  });

  test.each([
    ['', 405, /by POST or as `\?query=`/],
    ['?query={a}&query={b}', 400, /`query` is in the URL more than once/],
    ['?query={__typename}&variables={a:1}', 400, /`variables` in a URL must be JSON/],
    ['?query={__typename}&variables=[]', 400, /`variables` must be a JSON object/],
    ['?query=%E0%A4%A', 400, /Syntax Error/],
    ['?query={__typename}&variables=&operationName=&extensions=', 200, /"Query"/],
  ])('of "%s" gets %i', async (search, status, text) => {
    const response = await fetch(`${(await riggedApi()).url}/v1/graphql${search}`);
    expect([response.status, await response.text()]).toEqual([status, expect.stringMatching(text)]);
  });

  test.each([17_000, 2_000_000])('of %i bytes is told to use POST', async (length) => {
    const { status, errors } = await get((await riggedApi()).url, { query: query.padEnd(length) });
    expect([status, spell(errors[0])]).toEqual([431, expect.stringMatching(/^LIMIT_EXCEEDED: .* by POST/)]);
  });
});
