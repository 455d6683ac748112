import { type GraphQLSchema, getOperationAST, getVariableValues, parse, type VariableDefinitionNode } from 'graphql';
import { type CompiledQuery, compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import type { Operation } from './arguments.js';
import { compilesFaithfully } from './shapes.js';

/** Past either, a document runs uncompiled. The least recently used goes. */
const KEPT_DOCUMENTS = 256;
const MAX_KEPT_LENGTH = 8192;
/** A document may name many operations, and a client seldom uses more than a few. */
const KEPT_OPERATIONS = 4;

interface Hot {
  readonly compiled: CompiledQuery;
  readonly definitions: readonly VariableDefinitionNode[];
}

/** By operation name. Null for one that has run only once, which is not yet worth compiling. */
type Operations = Map<string | undefined, Hot | null>;

/** The queries that keep coming, compiled. Mercurius's own `jit` would check each request's variables twice. */
export class HotQueries {
  private readonly documents = new LRUCache<string, Operations>({ max: KEPT_DOCUMENTS });

  constructor(private readonly schema: GraphQLSchema) {}

  find({ query, operationName, variables = {} }: Operation): CompiledQuery | null {
    const hot = this.documents.get(query)?.get(operationName);
    if (!hot) return null;
    // graphql-jit checks scalars as graphql-js does, but takes a list for an input object.
    const areScalars = Object.values(variables).every((value) => typeof value !== 'object');
    return areScalars || !getVariableValues(this.schema, hot.definitions, variables, { maxErrors: 1 }).errors
      ? hot.compiled
      : null;
  }

  /** Only for an operation that has passed validation and the limits. */
  noteRun({ query, operationName }: Operation): void {
    if (query.length > MAX_KEPT_LENGTH || !compilesFaithfully(query)) return;
    const operations: Operations = this.documents.get(query) ?? new Map();
    this.documents.set(query, operations);
    if (operations.get(operationName) === null) {
      const document = parse(query);
      const compiled = compileQuery(this.schema, document, operationName);
      const definitions = getOperationAST(document, operationName)?.variableDefinitions ?? [];
      if (isCompiledQuery(compiled)) operations.set(operationName, { compiled, definitions });
    } else if (!operations.has(operationName) && operations.size < KEPT_OPERATIONS) {
      operations.set(operationName, null);
    }
  }
}
