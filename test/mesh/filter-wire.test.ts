import { readFileSync } from 'node:fs';
import { decode, encode } from '@msgpack/msgpack';
import { expect, test } from 'vitest';
import { parseFilterId, tagOf } from '../../src/api/rpc/filters/filter-id.js';
import { clusterNamesOf } from '../../src/mesh/cluster-names.js';
import {
  decodeFilterAnswer,
  decodeFilterRequest,
  encodeFilterAnswer,
  encodeFilterRequest,
} from '../../src/mesh/filter-wire.js';
import { signedTx } from '../support/txs.js';
import { fakeHash, startNode } from './support.js';

// Every later release must read this fixture. Add to it, but never change it.
const pinned = JSON.parse(readFileSync(new URL('fixtures/version-1/wire-filters.json', import.meta.url), 'utf8'));
const { id } = pinned;
const bytesOf = (kind) => Uint8Array.from(Buffer.from(pinned.messages[kind], 'hex'));
const withMore = (kind) => encode({ ...decode(bytesOf(kind)), later: true });
const tx = signedTx('alice');

test.each([
  { kind: 'peek' },
  { kind: 'adopt' },
  { kind: 'advance', upTo: 7 },
  { kind: 'release', upTo: 7 },
  { kind: 'uninstall' },
])('$kind is read and written as it always was', (fields) => {
  const request = { ...fields, id };
  expect([bytesOf, withMore].map((form) => decodeFilterRequest(form(request.kind)))).toEqual([request, request]);
  expect(decode(encodeFilterRequest(request))).toMatchObject(decode(bytesOf(request.kind)));
});

test.each([
  [{ kind: 'changes', items: [fakeHash(1), tx], upTo: 7 }, { items: [fakeHash(1), { hash: tx.hash }] }],
  [{ kind: 'taken', after: 5 }],
  [{ kind: 'done' }],
  [{ kind: 'gone' }],
  [{ kind: 'unknown' }],
])('answer %# is read and written as it always was', (answer, asRead?) => {
  for (const form of [bytesOf, withMore])
    expect(decodeFilterAnswer(form(answer.kind))).toMatchObject({ ...answer, ...asRead });
  expect(decode(encodeFilterAnswer(answer))).toMatchObject(decode(bytesOf(answer.kind)));
});

test("a filter's id and the protocol's name are as they always were", () => {
  expect(parseFilterId(id)).toEqual({
    id,
    hasBodies: true,
    node: tagOf('a peer'),
    run: '01020304',
    createdAt: 1_700_000_000_000,
  });
  expect(clusterNamesOf(1n, 'harmony', 'any').filterProtocol).toBe(pinned.protocol);
});

test("the fields of a peer's changes come from the signed bytes, and broken bytes fail the request", async () => {
  let item = { ...tx, value: 10n ** 20n, from: `0x${'11'.repeat(20)}` };
  const keeper = await startNode({ answerFilter: async () => ({ kind: 'changes', items: [item], upTo: 1 }) });
  const { filters } = (await startNode({ bootstrap: [keeper.address] })).mesh;
  await expect.poll(() => filters.list()).toHaveLength(1);
  const peek = () => filters.ask(filters.list()[0], { kind: 'peek', id });
  expect((await peek()).items).toEqual([tx]);
  item = { ...tx, raw: signedTx('alice', { type: 0 }).raw.slice(0, -1) };
  await expect(peek()).rejects.toThrow(/cut short/);
});
