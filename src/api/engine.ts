import type { FastifyInstance } from 'fastify';
import type { GraphQLSchema } from 'graphql';
import mercurius, { type MercuriusPlugin } from 'mercurius';
import type { View } from '../pool/index.js';
import type { Answer } from './answer-writer.js';
import type { Operation } from './arguments.js';
import { checkDocumentLimits } from './document-limits.js';
import type { ErrorFormatter } from './errors.js';
import type { Limits } from './limits.js';
import type { Presenter } from './presenter.js';
import { Quota } from './quota.js';
import { Scope, type SignalSource } from './scope.js';
import { compilesFaithfully, type Shapes } from './shapes.js';

// Mercurius bounds its cache by count alone, so long documents go to a second instance, which keeps and compiles none.
const CACHED_DOCUMENTS = 256;
const MAX_CACHED_LENGTH = 8192;

export interface EngineParts {
  readonly schema: GraphQLSchema;
  readonly view: View;
  readonly presenter: Presenter;
  readonly shapes: Shapes;
  readonly errors: ErrorFormatter;
  readonly limits: Limits;
}

/** Runs queries on Mercurius, for both transports. */
export class Engine {
  private readonly streamedRows: Quota;

  private constructor(
    private readonly parts: EngineParts,
    private readonly caching: MercuriusPlugin,
    private readonly forgetful: MercuriusPlugin,
  ) {
    this.streamedRows = new Quota('rows being sent to clients', parts.limits.streamedRows);
  }

  static async start(app: FastifyInstance, parts: EngineParts): Promise<Engine> {
    return new Engine(parts, await addMercurius(app, parts, CACHED_DOCUMENTS), await addMercurius(app, parts, false));
  }

  /** Throws if the operation is refused as a whole. A field's error is part of the answer. */
  async query({ query, variables, operationName }: Operation, signal: SignalSource): Promise<Answer> {
    const { view, presenter, shapes, errors, limits } = this.parts;
    const maxRows = view.size('pending') + view.size('queued') + limits.extraRows;
    const scope = new Scope(presenter, shapes, maxRows, query.includes('abi'), signal);
    // Mercurius keeps one compiled operation for each text, so the text must say which. The comment also stops it from
    // taking JSON for a parsed document.
    const source = `${query}#${operationName ?? ''}`;
    const execute = source.length <= MAX_CACHED_LENGTH && compilesFaithfully(source) ? this.caching : this.forgetful;
    const result = await execute(source, scope, variables, operationName);
    const data = result.data ?? null;
    // Mercurius throws some refusals and returns others, depending on whether it has compiled the document yet.
    if (data === null && result.errors?.every(({ path }) => path === undefined))
      throw new AggregateError(result.errors);
    return { data, errors: result.errors && errors.format(result.errors), longLists: data ? scope.longLists : [] };
  }

  /** Counts an answer's long lists against the bound for all clients. Returns the way to end that. */
  reserve({ longLists }: Answer): () => void {
    return this.streamedRows.take(longLists.reduce((sum, { states }) => sum + states.length, 0));
  }
}

async function addMercurius(app: FastifyInstance, { schema, limits }: EngineParts, cache: number | false) {
  let engine: MercuriusPlugin | undefined;
  // A scope of its own, since each instance decorates the one that it is registered in.
  await app.register(async (scope) => {
    await scope.register(mercurius, {
      schema,
      cache,
      routes: false,
      jit: 2,
      graphql: { parseOptions: { maxTokens: limits.tokens } },
      errorFormatter: (response) => ({ statusCode: 200, response }),
    });
    engine = scope.graphql;
    // This hook runs only for a document that is not in the cache.
    engine.addHook('preValidation', async (_, document) => checkDocumentLimits(document, limits));
  });
  if (engine === undefined) throw new Error('Mercurius did not load');
  return engine;
}
