import { buildClientSchema, getIntrospectionQuery, isEnumType, isSpecifiedScalarType } from 'graphql';
import { expect, test } from 'vitest';
import { query } from '../support/graphql-client.js';
import { riggedApi } from './rigged-api.js';

const typed = (type, names) => Object.fromEntries(names.split(/\s+/).map((name) => [name, type]));
const inBothPools = (args, names) =>
  typed(`${args}[MemPoolTx!]!`, `${names} ${names.replaceAll('pending', 'queued').replaceAll('Pending', 'Queued')}`);
const FEEDS = 'newPendingTx newConfirmedTx newQueuedTx newUnstuckTx';

/** What clients depend on. The schema may grow, but none of this may go or change. */
const PROMISED = {
  Query: {
    ...inBothPools('(x: String!) ', 'pendingForMoreThan pendingForLessThan'),
    ...inBothPools('(x: Float!) ', 'pendingWithMoreThan pendingWithLessThan'),
    ...inBothPools('(x: Int!) ', 'topXPendingWithHighGasPrice topXPendingWithLowGasPrice'),
    ...inBothPools('(addr: String!) ', 'pendingFrom pendingTo'),
    ...inBothPools('(hash: String!) ', 'pendingDuplicates'),
    tx: '(hash: String!) MemPoolTx',
    txs: '(filter: TxFilter, pool: PoolName, orderBy: TxOrder = NEWEST, first: Int = 100, after: String) TxPage!',
    account: '(address: String!) Account!',
    waitForTx:
      '(hash: String!, confirmations: Int = 1, timeout: String = 1m, final: Boolean = false, followReplacement: Boolean = false) MemPoolTx!',
    txAt: '(from: String!, nonce: String!) MemPoolTx',
    eventsOf: '(hash: String!) [TxEvent!]!',
    history:
      '(filter: TxFilter, kinds: [EventKind!], since: String, until: String, first: Int = 100, after: String) EventPage!',
    feeEstimate: 'FeeEstimate!',
    sources: '[Source!]!',
  },
  Subscription: {
    ...typed('MemPoolTx!', `${FEEDS} pendingPool queuedPool memPool`),
    ...typed('(address: String!) MemPoolTx!', FEEDS.replace(/\w+/g, '$&From $&To')),
    ...typed(
      '(address: String!) MemPoolTx!',
      'Pending Queued Mem'.replace(/\w+/g, 'newTxFromAIn$&Pool newTxToAIn$&Pool'),
    ),
    watchTx: '(hash: String!) MemPoolTx!',
    txEvents: '(filter: TxFilter, kinds: [EventKind!], after: String) TxEvent!',
  },
  MemPoolTx: {
    ...typed('String!', 'from to hash input gas nonce value v r s gasPrice pendingFor queuedFor pool'),
    ...typed('String!', 'maxFeePerGas maxPriorityFeePerGas effectiveTip'),
    ...typed('String', 'chainId raw selector maxFeePerBlobGas replaces replacedBy firstSeenAt'),
    gasPriceGwei: 'Float!',
    type: 'Int!',
    blobVersionedHashes: '[String!]',
    sightings: '[Sighting!]!',
    blocker: 'Blocker',
    inclusion: 'Inclusion',
    dropReason: 'DropReason',
    call: '(abi: [String!]!) Call',
  },
  Sighting: { ...typed('String!', 'source at'), held: 'Boolean!' },
  Inclusion: {
    ...typed('String!', 'blockNumber blockHash'),
    ...typed('Int!', 'index confirmations'),
    final: 'Boolean!',
    success: 'Boolean',
    ...typed('String', 'time gasUsed effectiveGasPrice'),
  },
  Call: { ...typed('String!', 'name signature'), args: '[CallArg!]!' },
  CallArg: typed('String!', 'name type value'),
  TxFilter: {
    ...typed('[String!]', 'hash from to address selector'),
    ...typed('String', 'nonce minValue maxValue minTip'),
    type: '[Int!]',
    minSources: 'Int',
  },
  Replacement: { kind: 'ReplacementKind!', hash: 'String!' },
  TxEvent: {
    ...typed('String!', 'cursor at'),
    id: 'ID!',
    kind: 'EventKind!',
    tx: 'MemPoolTx!',
    replacement: 'Replacement',
  },
  TxPage: { items: '[MemPoolTx!]!', next: 'String', eventCursor: 'String!' },
  EventPage: { items: '[TxEvent!]!', next: 'String', keptSince: 'String!' },
  NonceRange: typed('String!', 'first last'),
  Account: { ...typed('String!', 'address nextNonce'), missingNonces: '[NonceRange!]!', txs: '[MemPoolTx!]!' },
  FeeLevel: { ...typed('String!', 'maxPriorityFeePerGas maxFeePerGas'), confidence: 'Int!', hitRate: 'Float' },
  FeeEstimate: { nextBaseFee: 'String!', blocksScored: 'Int!', levels: '[FeeLevel!]!' },
  Source: {
    ...typed('String!', 'id name'),
    ...typed('Boolean!', 'local healthy'),
    ...typed('Int!', 'holding exclusive seenFirst'),
    head: 'String',
  },
  Blocker: typed(
    'value',
    'NONCE_GAP FEE_BELOW_BASE BEHIND_UNDERPRICED OUTBID_BY_RIVAL BLOB_FEE_BELOW_BASE INSUFFICIENT_FUNDS',
  ),
  DropReason: typed('value', 'REPLACED NONCE_USED DISCARDED SOURCE_LOST'),
  EventKind: typed('value', 'QUEUED PENDING REPLACED CONFIRMED FINALIZED REORGED DROPPED EVICTED'),
  ReplacementKind: typed('value', 'SPEEDUP CANCEL OTHER'),
  TxOrder: typed('value', 'NEWEST OLDEST HIGHEST_TIP'),
  PoolName: typed('value', 'PENDING QUEUED'),
};

async function servedTypes() {
  const schema = buildClientSchema(await query((await riggedApi()).url, getIntrospectionQuery()));
  return Object.values(schema.getTypeMap()).filter(
    (type) => !type.name.startsWith('__') && !isSpecifiedScalarType(type),
  );
}

const membersOf = (type) => (isEnumType(type) ? type.getValues() : Object.values(type.getFields()));
const byName = (parts, describe) => Object.fromEntries(parts.map((part) => [part.name, describe(part)]));

function signatureOf({ type = 'value', args = [], defaultValue }) {
  const list = args.map((argument) => `${argument.name}: ${signatureOf(argument)}`).join(', ');
  return `${list && `(${list}) `}${type}${defaultValue === undefined ? '' : ` = ${defaultValue}`}`;
}

test('the schema has every promised type, field, argument and default', async () => {
  expect(byName(await servedTypes(), (type) => byName(membersOf(type), signatureOf))).toMatchObject(PROMISED);
});

test('every type, field, argument and enum value has a description', async () => {
  const parts = (await servedTypes()).flatMap((type) => [
    type,
    ...membersOf(type).flatMap((member) => [member, ...(member.args ?? [])]),
  ]);
  expect(parts.length).toBeGreaterThan(200);
  expect(parts.filter(({ description }) => !description?.trim()).map(({ name }) => name)).toEqual([]);
});
