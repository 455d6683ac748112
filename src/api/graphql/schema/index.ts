import { assertObjectType, buildSchema, type GraphQLResolveInfo, type GraphQLSchema } from 'graphql';
import { badInput } from '../../errors.js';
import type { Scope } from '../scope.js';
import { BLOCKS } from './blocks.js';
import { HARMONY } from './harmony.js';
import { HISTORY } from './history.js';
import { NODE } from './node.js';
import { SIMULATION } from './simulation.js';
import { TRACKING } from './tracking.js';
import { TRANSACTION } from './transaction.js';
import { WATCH } from './watch.js';

export { HARMONY_FEEDS, type HarmonyFeed } from './harmony.js';

export type FieldResolver<Parent, Args = unknown> = {
  // A method, so that one table can hold resolvers with different parents and arguments. The schema vouches for both.
  resolve(parent: Parent, args: Args, scope: Scope, info: GraphQLResolveInfo): unknown;
}['resolve'];

export type FieldResolvers = Record<string, FieldResolver<unknown>>;

export function schemaWith(resolvers: Record<string, FieldResolvers>): GraphQLSchema {
  const schema = buildSchema([TRANSACTION, HARMONY, TRACKING, HISTORY, NODE, WATCH, BLOCKS, SIMULATION].join('\n'));
  for (const [typeName, byField] of Object.entries(resolvers)) {
    const fields = assertObjectType(schema.getType(typeName)).getFields();
    for (const [name, resolve] of Object.entries(byField)) {
      const field = fields[name];
      if (field === undefined) throw new Error(`the schema has no ${typeName}.${name}`);
      field.resolve = resolve;
    }
  }
  // WebSockets never execute these fields, so only a subscription sent as a query arrives here.
  for (const field of Object.values(schema.getSubscriptionType()?.getFields() ?? {})) {
    field.resolve = () => {
      throw badInput('a subscription needs a WebSocket to /v1/graphql');
    };
  }
  return schema;
}
