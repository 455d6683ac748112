import { readdirSync, readFileSync } from 'node:fs';
import {
  buildClientSchema,
  buildSchema,
  findBreakingChanges,
  findDangerousChanges,
  getIntrospectionQuery,
  isEnumType,
  isSpecifiedScalarType,
  printSchema,
} from 'graphql';
import { expect, test } from 'vitest';
import { query } from '../support/graphql-client.js';
import { riggedApi } from './rigged-api.js';

const committed = buildSchema(readFileSync('schema.graphql', 'utf8'));
const RELEASED = 'test/api/fixtures/';

const membersOf = (type) => (isEnumType(type) ? type.getValues() : Object.values(type.getFields()));

test('schema.graphql is the schema that a node serves (if not, run `npm run schema`)', async () => {
  const served = buildClientSchema(await query((await riggedApi()).url, getIntrospectionQuery()));
  expect(printSchema(committed)).toBe(printSchema(served));
});

test.each(readdirSync(RELEASED).filter((name) => name.startsWith('schema-')))('it breaks nothing in %s', (name) => {
  const released = buildSchema(readFileSync(RELEASED + name, 'utf8'));
  expect(findBreakingChanges(released, committed)).toEqual([]);
  // graphql counts a changed default as merely dangerous, but it changes what an old query means.
  expect(findDangerousChanges(released, committed).filter(({ type }) => type.includes('DEFAULT'))).toEqual([]);
});

test('every type, field, argument and enum value has a description', () => {
  const parts = Object.values(committed.getTypeMap())
    .filter((type) => !type.name.startsWith('__') && !isSpecifiedScalarType(type))
    .flatMap((type) => [type, ...membersOf(type).flatMap((member) => [member, ...(member.args ?? [])])]);
  expect(parts.length).toBeGreaterThan(200);
  expect(parts.filter(({ description }) => !description?.trim()).map(({ name }) => name)).toEqual([]);
});
