import fc from 'fast-check';
import { buildClientSchema, buildSchema, execute, getIntrospectionQuery, parse } from 'graphql';
import { expect, test } from 'vitest';
import { TOKEN_ABI } from '../../scripts/devnet/token.js';
import { HotQueries } from '../../src/api/graphql/hot-queries.js';
import { query } from '../support/graphql-client.js';
import { address, GWEI, signedTx } from '../support/txs.js';
import { post, Socket } from './clients.js';
import { manyTxs, riggedApi } from './rigged-api.js';

// The reference is graphql-js executing the same document over plain data: every field, read once by a plain query.

const ABI = ['function transfer(address to, uint256 amount)'];
const leaves = (names) => Object.fromEntries(names.split(' ').map((name) => [name, null]));
/** Each type's fields, with the type of those that have selections. The two that follow the clock are left out. */
const TYPES = {
  TxEvent: { ...leaves('id cursor kind at'), tx: 'MemPoolTx', replacement: 'Replacement' },
  MemPoolTx: {
    ...leaves('hash from to nonce value input gasPriceGwei type selector pool blocker replacedBy blobVersionedHashes'),
    sightings: 'Sighting',
    inclusion: 'Inclusion',
    call: 'Call',
  },
  Replacement: leaves('kind hash'),
  Sighting: leaves('source at held'),
  Inclusion: leaves('blockNumber success'),
  Call: { ...leaves('name signature'), args: 'CallArg' },
  CallArg: leaves('name value'),
};

const everything = (type) =>
  `{ ${Object.entries(TYPES[type]).map(([name, of]) => `${name}${name === 'call' ? `(abi: ${JSON.stringify(ABI)})` : ''} ${of ? everything(of) : ''}`)} }`;

/** Names that mean something to JavaScript, or to our own rewriting. Each stands for one field, so none conflict. */
const ODD_ALIASES = {
  hash: 'constructor',
  from: '__proto__',
  nonce: 'toString',
  sightings: 'row',
  pool: 'length',
  id: 'then',
};
const DIRECTIVES = [
  ...Array(8).fill(''),
  ...['skip', 'include'].flatMap((name) => ['true', 'false', '$a', '$b'].map((value) => `@${name}(if: ${value})`)),
  '@skip(if: $a) @include(if: $b)',
];
const DECLARATIONS = { a: 'Boolean!', b: 'Boolean = true', abi: '[String!]!' };

/** A valid document around `wrap`, which is given a way to make selections. */
function documentOf(gen, keyword, wrap) {
  const pick = (options) => options[gen(fc.nat, options.length - 1)];
  const fragments = [];
  // `__proto__` keeps a query from being compiled, so most documents lack it.
  const isPlain = pick([true, true, false]);
  const directiveOf = () => pick(DIRECTIVES);
  const selection = (type, depth) => {
    const directive = directiveOf();
    const form = depth > 3 ? 'field' : pick(['field', 'field', 'object', 'object', 'inline', 'fragment', 'again']);
    if (form === 'inline') return `... ${pick(['', `on ${type}`])} ${directive} ${selections(type, depth + 1)}`;
    const earlier = fragments.filter((fragment) => fragment.type === type);
    if (form === 'again' && earlier.length > 0) return `...${pick(earlier).name} ${directive}`;
    if (form === 'fragment') {
      const body = selections(type, depth + 1);
      fragments.push({ name: `F${fragments.length}`, type, body });
      return `...${fragments.at(-1).name} ${directive}`;
    }
    const objects = Object.keys(TYPES[type]).filter((name) => TYPES[type][name]);
    const name = pick(form === 'object' && objects.length > 0 ? objects : [...Object.keys(TYPES[type]), '__typename']);
    const alias = pick([name, name, `my_${name}`, (isPlain && name === 'from' ? name : ODD_ALIASES[name]) ?? name]);
    const args = name === 'call' ? `(abi: ${alias === name ? '$abi' : JSON.stringify(ABI[0])})` : '';
    const of = TYPES[type][name];
    return `${alias === name ? '' : `${alias}:`} ${name}${args} ${directive} ${of ? selections(of, depth + 1) : ''}`;
  };
  const selections = (type, depth = 0) =>
    `{ ${Array.from({ length: pick([1, 2, 3]) }, () => selection(type, depth)).join(' ')} }`;

  const body = wrap(selections, pick, directiveOf);
  const text = [body, ...fragments.map(({ name, type, body }) => `fragment ${name} on ${type} ${body}`)].join('\n');
  const used = Object.entries(DECLARATIONS).filter(([name]) => new RegExp(`\\$${name}\\b`).test(text));
  const header = used.length > 0 ? `(${used.map(([name, type]) => `$${name}: ${type}`)})` : '';
  return `${keyword} ${header} ${text}`;
}

const VARIABLES = [
  { a: true, abi: ABI },
  { a: false, b: false, abi: ABI[0] },
  { a: false, b: true, abi: ABI },
  { a: true, b: false, abi: ABI },
];

async function setUp() {
  const rigged = await riggedApi({ limits: { repeats: 200, aliases: 1000 } });
  const schema = buildClientSchema(await query(rigged.url, getIntrospectionQuery()));
  const data = TOKEN_ABI.encodeFunctionData('transfer', [address('cafe'), 5]);
  const [slow, fast] = [10n, 20n].map((gwei) => signedTx('alice', { data, maxFeePerGas: gwei * GWEI }));
  const mined = signedTx('bob', { to: null });
  const cursor = rigged.events.cursorNow();
  rigged.rig.hold('local', [slow, mined]);
  rigged.rig.hold('peer', [slow, fast]);
  rigged.rig.lookUp();
  rigged.rig.mine(mined);
  const reference = (document, variableValues, rootValue) =>
    JSON.stringify(execute({ schema, document: parse(document), variableValues, rootValue }));
  return { ...rigged, reference, cursor, slow, mined };
}

const check = (numRuns, holds) =>
  fc.assert(fc.asyncProperty(fc.noBias(fc.gen()), holds), { seed: 5, numRuns, endOnFailure: true });

test('compiled and sliced answers are the JSON that graphql-js gives', async () => {
  const { rig, url, ask, reference, slow, mined } = await setUp();
  rig.hold('local', manyTxs(130));
  const all = everything('MemPoolTx');
  const rowOf = ({ hash }) => ask(`{ tx(hash: "${hash}") ${all} }`);
  const hashes = (field) => ask(`{ ${field} { hash } }`);
  const root = {
    tx: await rowOf(mined),
    pendingFrom: await Promise.all((await hashes(`pendingFrom(addr: "${slow.from}")`)).map(rowOf)),
    pendingWithMoreThan: await Promise.all((await hashes('pendingWithMoreThan(x: 0)')).map(rowOf)),
    txs: {
      items: await Promise.all((await ask('{ txs(first: 200) { items { hash } } }')).items.map(rowOf)),
      next: null,
    },
  };
  expect(root.pendingWithMoreThan).toHaveLength(132);

  await check(40, async (gen) => {
    const document = documentOf(gen, 'query', (selections, pick, directiveOf) => {
      const rows = () => `${directiveOf()} ${selections('MemPoolTx')}`;
      const fields = [
        () => `tx(hash: "${mined.hash}") ${rows()}`,
        () => `pendingFrom(addr: "${slow.from}") ${rows()}`,
        () => `pendingWithMoreThan(x: 0) ${rows()}`,
        () => `... ${directiveOf()} { pendingWithMoreThan(x: 0) ${rows()} }`,
        () => `page: txs(first: 200) { items ${rows()} next again: items ${rows()} }`,
      ];
      return `{ ${pick(fields)()} ${pick(fields)()} }`;
    });
    // The third run with the same conditions is compiled.
    for (const variables of [...VARIABLES, ...VARIABLES, ...VARIABLES]) {
      const { data, errors } = await post(url, { query: document, variables });
      expect(JSON.stringify({ errors, data }), `${document} ${JSON.stringify(variables)}`).toBe(
        reference(document, variables, root),
      );
    }
  });
});

test('a query that keeps coming is compiled, whatever `@` it has', () => {
  const hot = new HotQueries(buildSchema('type Query { a(text: String): Int, b: Int }'));
  const run = (operation) => {
    expect(hot.find(operation)).toBeNull();
    for (let time = 0; time < 2; time++) hot.noteRun(operation);
    return hot.find(operation).query({ a: 1, b: 2 }, {}, operation.variables).data;
  };
  expect(run({ query: '# by me@example.com\n{ a(text: "@") }' })).toEqual({ a: 1 });
  const query = `query One($x: Boolean = true) { a @skip(if: $x) b } query Two($y: Boolean!) { ...F }
    fragment F on Query { a @include(if: $y) }`;
  expect(run({ query, operationName: 'One', variables: {} })).toEqual({ b: 2 });
  expect(run({ query, operationName: 'One', variables: { x: false } })).toEqual({ a: 1, b: 2 });
  expect(run({ query, operationName: 'Two', variables: { y: false } })).toEqual({});
});

test('a compiled query takes and refuses the same variables as one that is new', async () => {
  const { url, slow } = await setUp();
  const scalars = [
    undefined,
    null,
    true,
    0,
    2,
    2.5,
    -1,
    2 ** 31,
    '',
    '2',
    'PENDING',
    'pending',
    'constructor',
    slow.from,
    {},
  ];
  const values = [...scalars, [], ...scalars.map((value) => [value]), [[slow.from]]];
  const filters = ['from', 'type', 'nonce', 'minSources', 'colour'].flatMap((key) =>
    values.map((value) => ({ [key]: value })),
  );
  const uses = [
    ['Int!', 'topXPendingWithHighGasPrice(x: $v) { hash }', 1],
    ['Int = 1', 'txs(first: $v) { items { hash } }', 1],
    ['Float!', 'pendingWithMoreThan(x: $v) { hash }', 1],
    ['String!', 'pendingFrom(addr: $v) { hash }', slow.from],
    ['PoolName', 'txs(pool: $v) { items { hash } }', 'QUEUED'],
    ['[String!]', 'txs(filter: { from: $v }) { items { hash } }', []],
    ['Boolean!', 'txs @include(if: $v) { items { hash } }', true],
    ['Boolean = true', 'txs { next @skip(if: $v) items { hash } }', undefined],
    ['TxFilter', 'txs(filter: $v) { items { hash } }', {}, filters],
  ];
  let fresh = 0;
  for (const [type, field, good, more = []] of uses) {
    const document = `query ($v: ${type}) { ${field} }`;
    const answer = async (query, v) => {
      const { status, data, errors } = await post(url, { query, variables: { v } });
      return { status, data, errors };
    };
    for (let time = 0; time < 3; time++) expect((await answer(document, good)).status).toBe(200);
    for (const value of [...values, ...more]) {
      const expected = await answer(`${document} #${fresh++}`, value);
      expect(await answer(document, value), `${type}: ${JSON.stringify(value)}`).toEqual(expected);
    }
  }
});

test('shared payloads are the JSON that graphql-js gives each subscriber', async () => {
  const { url, reference, cursor } = await setUp();
  const socket = await Socket.open(url);
  const field = `txEvents(after: "${cursor}")`;
  const { events } = await socket.subscribe(`subscription { ${field} ${everything('TxEvent')} }`);
  await expect
    .poll(() => events.map(({ kind }) => kind).sort())
    .toEqual(['CONFIRMED', 'PENDING', 'PENDING', 'PENDING', 'REPLACED']);

  await check(60, async (gen) => {
    const document = documentOf(gen, 'subscription', (selections, pick) => {
      const root = `${pick(['', 'event:', 'tx:'])} ${field}`;
      const once = () => `${root} ${selections('TxEvent')}`;
      return `{ ${pick([once, () => `${once()} ... on Subscription { ${once()} }`])()} }`;
    });
    const subscribers = VARIABLES.map((variables) => ({ variables, ...socket.start(document, variables) }));
    await socket.sync();
    for (const { variables, id, payloads } of subscribers) {
      expect(socket.operations.get(id).error, document).toBeNull();
      await expect.poll(() => payloads, { interval: 1 }).toHaveLength(events.length);
      const expected = events.map((txEvents) => reference(document, variables, { txEvents }));
      expect(
        payloads.map((payload) => JSON.stringify(payload)),
        `${document} ${JSON.stringify(variables)}`,
      ).toEqual(expected);
      socket.send({ type: 'complete', id });
    }
  });
});
