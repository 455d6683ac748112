import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import {
  buildSchema,
  getOperationAST,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isScalarType,
  parse,
  typeFromAST,
  validate,
} from 'graphql';
import { expect, onTestFinished, test } from 'vitest';
import * as documents from '../../src/client/documents.js';

const SDL = readFileSync('schema.graphql', 'utf8');
const SCALARS = { String: 'string', ID: 'string', Int: 'number', Float: 'number', Boolean: 'boolean' };
/** harmony made this field a string, so only its description lists the values. */
const POOL = "'pending' | 'queued' | 'confirmed' | 'dropped'";

/** Each document, the type that the client gives its answer, and the options that become its variables. */
const USES = [
  [documents.TX_QUERY, 'tx'],
  [documents.TX_AT_QUERY, 'txAt'],
  [documents.TXS_QUERY, 'txs', "Omit<TxsOptions, 'signal'>"],
  [documents.ACCOUNT_QUERY, 'account'],
  [documents.WAIT_QUERY, 'waitForTx'],
  [documents.FULL_WAIT_QUERY, 'waitForTx'],
  [documents.EVENTS_OF_QUERY, 'eventsOf'],
  [documents.HISTORY_QUERY, 'history', "Omit<HistoryOptions, 'signal'>"],
  [documents.FEES_QUERY, 'feeEstimate'],
  [documents.SOURCES_QUERY, 'sources'],
  [documents.EVENTS_SUBSCRIPTION, 'events', "Omit<EventsOptions, 'signal' | 'onStatus'>"],
  [documents.LISTS_QUERY, 'lists'],
  [documents.WEBHOOKS_QUERY, 'webhooks'],
  [documents.PUT_WEBHOOK_MUTATION, 'putWebhook', "Omit<WebhookOptions, 'signal'> & { name: string; url: string }"],
  [documents.REWIND_WEBHOOK_MUTATION, 'rewindWebhook'],
  ...['addToList', 'removeFromList'].map((method) => [documents.listMutation(method), method]),
  ...['deleteList', 'deleteWebhook'].map((method) => [documents.deleteMutation(method), method]),
];

/** A GraphQL type in TypeScript. An input is given no null, since the client leaves out what it lacks. */
function typeScriptOf(type, selections, isInput) {
  const bare = isNonNullType(type) ? type.ofType : type;
  const orNull = (text) => (bare === type && !isInput ? `(${text}) | null` : text);
  if (isListType(bare)) return orNull(`(${typeScriptOf(bare.ofType, selections, isInput)})[]`);
  if (isScalarType(bare)) return orNull(SCALARS[bare.name]);
  if (isEnumType(bare))
    return orNull(
      bare
        .getValues()
        .map(({ name }) => `'${name}'`)
        .join(' | '),
    );
  if (isInputObjectType(bare)) return inputOf(Object.values(bare.getFields()));
  const fields = selections.map(({ name: { value }, selectionSet }) => {
    const text = typeScriptOf(bare.getFields()[value].type, selectionSet?.selections);
    return `${value}: ${value === 'pool' && text === 'string' ? POOL : text}`;
  });
  return orNull(`{ ${fields.join('; ')} }`);
}

const inputOf = (fields) =>
  `{ ${fields.map(({ name, type }) => `${name}: ${typeScriptOf(type, [], true)}`).join('; ')} }`;

function checksOf(schema, [document, method, options]) {
  const { operation, selectionSet, variableDefinitions } = getOperationAST(parse(document));
  const [field] = selectionSet.selections;
  const { type } = schema.getRootType(operation).getFields()[field.name.value];
  const answer = `same<Answer<'${method}'>, ${typeScriptOf(type, field.selectionSet?.selections)}>(true);`;
  if (options === undefined) return answer;
  const variables = variableDefinitions.map((it) => ({
    name: it.variable.name.value,
    type: typeFromAST(schema, it.type),
  }));
  return `${answer}\nsame<${options}, ${inputOf(variables)}>(true);`;
}

// Optional marks are taken off, because they stand for older nodes. A date is sent as a string.
const PRELUDE = `
import type { EventsOptions, HistoryOptions, MempoolClient, TxsOptions, WebhookOptions } from ${JSON.stringify(resolve('dist/client/index.js'))};
type Plain<T> = T extends Date ? string : T extends object ? { -readonly [K in keyof T]-?: Plain<T[K]> } : T;
type Answer<M extends keyof MempoolClient> =
  ReturnType<MempoolClient[M]> extends AsyncIterable<infer Item> ? Item : Awaited<ReturnType<MempoolClient[M]>>;
declare function same<A, B>(proof: [Plain<A>, B] extends [B, Plain<A>] ? true : false): void;
`;

/** The checks that tsc refuses. */
function mismatches(sdl) {
  const folder = mkdtempSync(join(tmpdir(), 'client-types-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const schema = buildSchema(sdl);
  const program = PRELUDE + USES.map((use) => checksOf(schema, use)).join('\n');
  writeFileSync(join(folder, 'checks.mts'), program);
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--pretty', 'false'];
  const tsc = resolve('node_modules/typescript/bin/tsc');
  const { stdout, stderr } = spawnSync(process.execPath, [tsc, ...flags, 'checks.mts'], {
    cwd: folder,
    encoding: 'utf8',
  });
  const lines = program.split('\n');
  const sourceOf = (error) => lines[/^checks\.mts\((\d+)/.exec(error)?.[1] - 1] ?? error;
  return (stdout + stderr).split('\n').filter(Boolean).map(sourceOf);
}

test('every document of the client is valid, and is checked here', () => {
  const used = USES.map(([document]) => document);
  expect(used.flatMap((document) => validate(buildSchema(SDL), parse(document)))).toEqual([]);
  expect(used).toEqual(expect.arrayContaining(Object.values(documents).filter((it) => typeof it === 'string')));
});

test("the client's answers and options have exactly the types of schema.graphql", () => {
  expect(mismatches(SDL)).toEqual([]);
});

test.each([
  ['a field that becomes nullable', 'blocksScored: Int!', 'blocksScored: Int', "Answer<'feeEstimate'>"],
  ['a new enum value', 'enum DropReason {', 'enum DropReason { EXPIRED', "Answer<'tx'>"],
  ['a new condition of a filter', 'input TxFilter {', 'input TxFilter { maxTip: String', 'TxsOptions'],
])('the check notices %s', (_change, from, to, culprit) => {
  expect(mismatches(SDL.replace(from, to)).join('\n')).toContain(culprit);
});
