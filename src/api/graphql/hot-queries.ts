import {
  type GraphQLSchema,
  getOperationAST,
  getVariableValues,
  parse,
  separateOperations,
  type VariableDefinitionNode,
} from 'graphql';
import { type CompiledQuery, compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import type { Operation } from './arguments.js';
import { applyDirectives, conditionsOf } from './directives.js';
import { compilesFaithfully } from './shapes.js';

/** Past any of these, a document runs uncompiled. The least recently used goes. */
const KEPT_DOCUMENTS = 256;
const KEPT_VARIANTS = 1024;
const MAX_KEPT_LENGTH = 8192;

interface Known {
  /** It stands for the document's text in the keys of its variants. */
  readonly id: number;
  readonly conditions: readonly string[];
}

interface Hot {
  readonly compiled: CompiledQuery;
  readonly definitions: readonly VariableDefinitionNode[];
}

/** The queries that keep coming, compiled. Mercurius's own `jit` would check each request's variables twice. */
export class HotQueries {
  private readonly documents = new LRUCache<string, Known>({ max: KEPT_DOCUMENTS });
  /** A variant is an operation with a value for each condition. One that has run only once is not worth compiling. */
  private readonly variants = new LRUCache<string, Hot | 'ran once'>({ max: KEPT_VARIANTS });
  private lastId = 0;

  constructor(private readonly schema: GraphQLSchema) {}

  find(operation: Operation): CompiledQuery | null {
    const { query, variables = {} } = operation;
    const known = this.documents.get(query);
    const key = known && variantOf(known, operation);
    const hot = key === undefined ? undefined : this.variants.get(key);
    if (hot === undefined || hot === 'ran once') return null;
    // graphql-jit checks scalars as graphql-js does, but takes a list for an input object.
    const areScalars = Object.values(variables).every((value) => typeof value !== 'object');
    return areScalars || !getVariableValues(this.schema, hot.definitions, variables, { maxErrors: 1 }).errors
      ? hot.compiled
      : null;
  }

  /** Only for an operation that has passed validation and the limits. */
  noteRun(operation: Operation): void {
    const { query } = operation;
    if (query.length > MAX_KEPT_LENGTH || !compilesFaithfully(query)) return;
    const known = this.documents.get(query) ?? {
      id: ++this.lastId,
      conditions: query.includes('@') ? conditionsOf(parse(query)) : [],
    };
    this.documents.set(query, known);
    const key = variantOf(known, operation);
    if (key === undefined) return;
    const variant = this.variants.get(key);
    if (variant === undefined) this.variants.set(key, 'ran once');
    else if (variant === 'ran once') this.variants.set(key, this.compile(operation));
  }

  private compile({ query, operationName, variables = {} }: Operation): Hot | undefined {
    const whole = parse(query);
    const chosen = getOperationAST(whole, operationName);
    // The document's other operations may have conditions for which there is no value.
    const document = separateOperations(whole)[chosen?.name?.value ?? ''];
    const definitions = chosen?.variableDefinitions ?? [];
    const { coerced } = getVariableValues(this.schema, definitions, variables);
    const compiled = document && coerced && compileQuery(this.schema, applyDirectives(document, coerced));
    return compiled && isCompiledQuery(compiled) ? { compiled, definitions } : undefined;
  }
}

/** Undefined if a condition's value is not a Boolean, which graphql-js must put into words. */
function variantOf({ id, conditions }: Known, { operationName = '', variables = {} }: Operation): string | undefined {
  let key = `${id} `;
  for (const name of conditions) {
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (value !== undefined && typeof value !== 'boolean') return undefined;
    key += value === undefined ? '-' : Number(value);
  }
  return `${key} ${operationName}`;
}
