import { expect, test } from 'vitest';
import { get, LEGACY, MODERN, post, Socket, spell } from './clients.js';
import { riggedApi } from './rigged-api.js';

const addressOf = (index) => `0x${index.toString(16).padStart(40, '0')}`;
const mapOf = (count, nameOf = (index) => `k${index}`) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [nameOf(index), true]));
const nest = (depth, wrap) => (depth === 0 ? 1 : wrap(nest(depth - 1, wrap)));
const literalOf = (value) => JSON.stringify(value).replaceAll(/"(\w+)":/g, '$1:');

const QUERY = (head, filter) => `query ${head} { txs(filter: ${filter}) { next } }`;
const SUBSCRIPTION = (head, filter) => `subscription ${head} { txEvents(filter: ${filter}) { id } }`;

/** Each way in, as a function from a filter's declaration, its use and the variables to the first error. */
async function waysIn(url) {
  const overHttp = (send) => async (head, filter, variables) => {
    const { errors } = await send(url, { query: QUERY(head, filter), variables });
    return errors && spell(errors[0]);
  };
  const ways = { GET: overHttp(get), POST: overHttp(post) };
  for (const protocol of [MODERN, LEGACY]) {
    const socket = await Socket.open(url, protocol);
    for (const [kind, documentOf] of Object.entries({ query: QUERY, subscription: SUBSCRIPTION })) {
      ways[`${protocol} ${kind}`] = (head, filter, variables) => socket.errorOf(documentOf(head, filter), variables);
    }
  }
  return ways;
}

test.each([
  ['keys', mapOf(101), 'an object of 101 keys, perhaps meant as a list: the limit is 100'],
  ['keys in place of a list', { address: mapOf(101) }, 'an object of 101 keys'],
  ['keys inside a list', { address: [mapOf(101)] }, 'an object of 101 keys'],
  ['nested objects', nest(21, (to) => ({ to })), 'nested too deep: the limit is 20'],
  ['nested lists', { to: nest(20, (inner) => [inner]) }, 'nested too deep: the limit is 20'],
  ['a long key', { ['k'.repeat(1025)]: 1 }, 'a name of 1025 characters: the limit is 1024'],
  ['a long string', { nonce: '1'.repeat(2001) }, 'a string of 2001 characters: the limit is 2000'],
])('%s past the limit: refused on every way in, as a variable, a literal or a default', async (_, f, words) => {
  const { url } = await riggedApi({ limits: { stringLength: 2000 } });
  const refusal = (where) => expect.stringMatching(`^LIMIT_EXCEEDED: ${where} has .*${words}`);
  for (const [way, errorOf] of Object.entries(await waysIn(url))) {
    expect([
      way,
      await errorOf('($f: TxFilter)', '$f', { f }),
      await errorOf('', literalOf(f)),
      await errorOf(`($f: TxFilter = ${literalOf(f)})`, '$f'),
    ]).toEqual([way, refusal('the variable "f"'), refusal('the document'), refusal('the document')]);
  }
});

test('a query that has been compiled has the same limits, and takes long lists', async () => {
  const { POST } = await waysIn((await riggedApi()).url);
  const errorOf = (variables) => POST('($f: TxFilter)', '$f', variables);
  const address = Array.from({ length: 10_000 }, (_, index) => addressOf(index));
  for (let run = 0; run < 3; run++) expect(await errorOf({ f: { address }, unused: { a: [{}] } })).toBeUndefined();
  expect(await errorOf({ f: mapOf(60_000, addressOf) })).toMatch(/^LIMIT_EXCEEDED: .* 60000 keys/);
  expect(await errorOf(mapOf(5001))).toBe('LIMIT_EXCEEDED: too many variables: the limit is 5000');
  expect(await errorOf({ f: { type: Array(200_000).fill(0) } })).toMatch(/^LIMIT_EXCEEDED: too many values/);
});

test('a mistake within the limits gets a few errors, each of which ends with its cause', async () => {
  const { url } = await riggedApi();
  const variables = { f: mapOf(100, addressOf) };
  const { status, errors } = await post(url, { query: QUERY('($f: TxFilter)', '$f'), variables });
  expect([status, errors.length]).toEqual([400, 4]);
  expect(spell(errors[0])).toMatch(/^BAD_INPUT: Variable "\$f" .*….* is not defined by type "TxFilter"\.$/);
});

test('JSON with too many objects and lists is not parsed, and brackets in strings do not count', async () => {
  const { url } = await riggedApi();
  const deep = '['.repeat(200_001);
  const { status, errors } = await post(url, deep);
  expect([status, spell(errors[0])]).toEqual([400, expect.stringMatching(/^LIMIT_EXCEEDED: .*objects and lists/)]);
  for (const protocol of [MODERN, LEGACY]) {
    const socket = await Socket.open(url, protocol);
    socket.ws.send(deep);
    expect(await socket.closed).toMatch(/^1009 LIMIT_EXCEEDED: .*objects and lists/);
  }
  expect((await post(url, { query: `{ __typename } # "${deep}` })).status).toBe(200);
});

test('errors have their locations, unless finding them would take long', async () => {
  const { url } = await riggedApi();
  const errorAfter = async (lines) =>
    (await post(url, { query: '\n'.repeat(lines) + QUERY('', literalOf(mapOf(100))) })).errors[0];
  const near = await errorAfter(1000);
  expect(near.locations).toMatchObject([{ line: 1001 }]);
  expect(await errorAfter(100_000)).toEqual({ ...near, locations: undefined });
});
