import { describe, expect, test } from 'vitest';
import { MempoolClient } from '../../src/client/index.js';
import { scriptedNode } from './scripted-node.js';

const answering = (data) => scriptedNode({ onQuery: () => ({ body: { data } }) });
const refusal = (code) => ({ body: { data: null, errors: [{ message: code, extensions: { code } }] } });
const never = () => new Promise(() => {});

describe('a query', () => {
  test.each([
    ['is unavailable', () => ({ status: 503, body: { errors: [{ message: 'no server' }] } }), {}],
    ['cannot tell', () => refusal('UNAVAILABLE'), {}],
    ['is a web page', () => ({ body: '<html>' }), {}],
    ['hangs', never, { timeout: 2_000 }],
  ])('goes to the next node when the first %s, and stays there', async (_, onQuery, options) => {
    const [a, b] = [await scriptedNode({ onQuery }), await answering({ sources: [] })];
    const client = new MempoolClient([a.url, b.url], options);
    expect(await client.sources()).toEqual([]);
    expect(await client.sources()).toEqual([]);
    expect([a.queries.length, b.queries.length]).toEqual([1, 2]);
  });

  test('is not tried elsewhere when a node refuses it', async () => {
    const [a, b] = [await scriptedNode({ onQuery: () => refusal('BAD_INPUT') }), await answering({})];
    await expect(new MempoolClient([a.url, b.url]).tx('0x')).rejects.toMatchObject({ code: 'BAD_INPUT' });
    expect(b.queries).toEqual([]);
  });

  test('names what went wrong at each node', async () => {
    const [dead, busy] = [await scriptedNode(), await scriptedNode({ onQuery: () => ({ status: 502 }) })];
    dead.stop();
    await expect(new MempoolClient([dead.url, busy.url]).sources()).rejects.toMatchObject({
      code: 'UNREACHABLE',
      message: expect.stringMatching(`${dead.url}: connect ECONNREFUSED.*; ${busy.url}: HTTP 502`),
    });
  });

  test('stops when its signal aborts', async () => {
    const controller = new AbortController();
    const node = await scriptedNode({ onQuery: () => never(controller.abort(new Error('enough'))) });
    await expect(new MempoolClient(node.url).waitForTx('0x', controller)).rejects.toThrow('enough');
  });

  test('sends a bigint as a decimal string', async () => {
    const node = await answering({ txs: {} });
    await new MempoolClient(node.url).txs({ filter: { minValue: 10n ** 21n } });
    expect(node.queries[0].variables.filter).toEqual({ minValue: '1000000000000000000000' });
  });
});

describe('a node of an older release', () => {
  const older = () =>
    scriptedNode({
      onQuery({ query }) {
        const unknown = /gasUsed|eventsOf|followReplacement/.exec(query);
        const errors = [{ message: `Cannot query field "${unknown}"`, extensions: { code: 'BAD_INPUT' } }];
        return unknown ? { status: 400, body: { errors } } : { body: { data: { tx: null, waitForTx: 'settled' } } };
      },
    });

  test('answers what it always could', async () => {
    const client = new MempoolClient((await older()).url);
    expect(await client.tx('0x')).toBeNull();
    expect(await client.waitForTx('0x', { final: false })).toBe('settled');
    await expect(client.query('{ tx { inclusion { success time gasUsed effectiveGasPrice } } }')).rejects.toMatchObject(
      { code: 'BAD_INPUT' },
    );
  });

  test('is passed over for what it lacks', async () => {
    const [a, b] = [await older(), await answering({ eventsOf: [] })];
    expect(await new MempoolClient([a.url, b.url]).eventsOf('0x')).toEqual([]);
    const tooOld = { code: 'UNAVAILABLE', message: expect.stringContaining('too old') };
    await expect(new MempoolClient(a.url).waitForTx('0x', { final: true })).rejects.toMatchObject(tooOld);
  });
});

describe('waitForTx', () => {
  test('outlasts an outage and the end of a single wait', async () => {
    const answers = [{ status: 503 }, refusal('TIMEOUT'), { body: { data: { waitForTx: { pool: 'confirmed' } } } }];
    const node = await scriptedNode({ onQuery: () => answers.shift() });
    expect(await new MempoolClient(node.url).waitForTx('0x', { timeout: Infinity })).toEqual({ pool: 'confirmed' });
    expect(node.queries.map(({ variables }) => variables.timeout)).toEqual(['15000ms', '15000ms', '15000ms']);
  });

  test('moves on from a node that has lost its Ethereum node', async () => {
    const blind = await scriptedNode({ onQuery: () => refusal('TIMEOUT') });
    blind.health = 503;
    const well = await answering({ waitForTx: { pool: 'confirmed' } });
    expect(await new MempoolClient([blind.url, well.url]).waitForTx('0x')).toEqual({ pool: 'confirmed' });
    expect(blind.queries).toHaveLength(1);
  });

  test('takes the healthy nodes in turn, since only one may know the transaction', async () => {
    const ignorant = () => scriptedNode({ onQuery: () => refusal('TIMEOUT') });
    const nodes = [await ignorant(), await ignorant(), await answering({ waitForTx: { pool: 'dropped' } })];
    nodes[1].health = 503;
    expect(await new MempoolClient(nodes.map(({ url }) => url)).waitForTx('0x')).toEqual({ pool: 'dropped' });
    expect(nodes.map(({ queries }) => queries.length)).toEqual([1, 0, 1]);
  });

  test.each([0, Number.NaN, '100'])('refuses a timeout of %o', async (timeout) => {
    const waiting = new MempoolClient((await scriptedNode()).url).waitForTx('0x', { timeout });
    await expect(waiting).rejects.toMatchObject({ code: 'BAD_INPUT' });
  });

  test('does not call it a time-out when no node could be asked', async () => {
    const node = await scriptedNode({ onQuery: () => ({ status: 503 }) });
    const waiting = new MempoolClient(node.url).waitForTx('0x', { timeout: 200 });
    await expect(waiting).rejects.toMatchObject({ code: 'UNREACHABLE' });
  });
});

describe('the constructor', () => {
  test.each([
    ['http://HOST/', '/v1/graphql'],
    ['HOST', '/v1/graphql'],
    [' ws://HOST/v1/graphql/ ', '/v1/graphql'],
    ['http://HOST/mempool', '/mempool/v1/graphql'],
  ])('takes "%s"', async (form, path) => {
    const node = await answering({ sources: [] });
    await new MempoolClient(form.replace('HOST', new URL(node.url).host)).sources();
    expect(node.queries[0].path).toBe(path);
  });

  test('takes a URL object', async () => {
    expect(await new MempoolClient(new URL((await answering({ sources: [] })).url)).sources()).toEqual([]);
  });

  test.each([
    [[], {}, 'at least one URL'],
    [undefined, {}, 'must look like'],
    ['ftp://localhost', {}, 'must look like'],
    ['http://me:secret@localhost', {}, 'use the token option'],
    ['http://localhost/?key=secret', {}, 'use the token option'],
    ['localhost', { token: 'secret\n' }, 'printable'],
    ['localhost', { timeout: Infinity }, 'timeout must be'],
    ['localhost', { timeout: '1000' }, 'timeout must be a number'],
  ])('refuses %j with %j, and quotes no secret', (urls, options, message) => {
    expect(() => new MempoolClient(urls, options)).toThrow(message);
    expect(() => new MempoolClient(urls, options)).toThrow(/^(?!.*secret)/s);
  });
});
