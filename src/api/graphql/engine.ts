import type { FastifyInstance } from 'fastify';
import { type ExecutionResult, type GraphQLSchema, getOperationAST } from 'graphql';
import mercurius, { type MercuriusPlugin } from 'mercurius';
import type { View } from '../../pool/index.js';
import type { Limits } from '../limits.js';
import type { Quota } from '../quota.js';
import type { Answer } from './answer-writer.js';
import type { Operation } from './arguments.js';
import { checkDocumentLimits } from './document-limits.js';
import type { ErrorFormatter } from './error-formatter.js';
import { HotQueries } from './hot-queries.js';
import { coerceVariables } from './input-limits.js';
import type { Presenter } from './presenter.js';
import { type Caller, Scope } from './scope.js';
import type { Shapes } from './shapes.js';

export interface EngineParts {
  readonly schema: GraphQLSchema;
  readonly view: View;
  readonly presenter: Presenter;
  readonly shapes: Shapes;
  readonly errors: ErrorFormatter;
  readonly streamedRows: Quota;
  readonly limits: Limits;
}

/** Runs queries, for both transports: on Mercurius, until one has come often enough to be compiled. */
export class Engine {
  private readonly hot: HotQueries;

  private constructor(
    private readonly parts: EngineParts,
    private readonly mercurius: MercuriusPlugin,
  ) {
    this.hot = new HotQueries(parts.schema);
  }

  static async start(app: FastifyInstance, parts: EngineParts): Promise<Engine> {
    await app.register(mercurius, {
      schema: parts.schema,
      // It would be bounded by count alone, and a document may have megabytes.
      cache: false,
      routes: false,
      graphql: { parseOptions: { maxTokens: parts.limits.tokens } },
      errorFormatter: (response) => ({ statusCode: 200, response }),
    });
    app.graphql.addHook('preValidation', async (_, document) => checkDocumentLimits(document, parts.limits));
    // Given the variables, Mercurius would check them itself, and build 50 errors that each repeat the bad value.
    app.graphql.addHook('preExecution', async (schema, document, context) => {
      if (!(context instanceof Scope)) throw new Error('a query was run without its scope');
      const { variables, operationName } = context.operation;
      const { errors } = coerceVariables(
        schema,
        getOperationAST(document, operationName)?.variableDefinitions,
        variables,
      );
      if (errors) throw new AggregateError(errors);
      return { variables };
    });
    return new Engine(parts, app.graphql);
  }

  /** Throws if the operation is refused as a whole. A field's error is part of the answer. */
  async query(operation: Operation, caller: Caller): Promise<Answer> {
    const { view, presenter, shapes, errors, limits } = this.parts;
    const maxRows = view.size('pending') + view.size('queued') + limits.extraRows;
    const scope = new Scope(presenter, shapes, limits, maxRows, operation, caller);
    const compiled = await this.hot.find(operation)?.query(undefined, scope, operation.variables ?? {});
    // Bad variables get the same words, however often the document has come.
    const result = compiled === undefined || isRefusal(compiled) ? await this.interpret(operation, scope) : compiled;
    const data = result.data ?? null;
    return { data, errors: result.errors && errors.format(result.errors), longLists: data ? scope.longLists : [] };
  }

  /** Counts an answer's long lists against the bound for all clients. Returns the way to end that. */
  reserve({ longLists }: Answer): () => void {
    return this.parts.streamedRows.take(longLists.reduce((sum, { cost }) => sum + cost, 0));
  }

  private async interpret(operation: Operation, scope: Scope): Promise<ExecutionResult> {
    // The comment stops Mercurius from taking JSON for a parsed document.
    const result = await this.mercurius(`${operation.query}#`, scope, undefined, operation.operationName);
    // Mercurius throws some refusals and returns others.
    if (isRefusal(result)) throw new AggregateError(result.errors ?? []);
    this.hot.noteRun(operation);
    return result;
  }
}

function isRefusal({ data, errors }: ExecutionResult): boolean {
  return !data && errors !== undefined && errors.every(({ path }) => path === undefined);
}
