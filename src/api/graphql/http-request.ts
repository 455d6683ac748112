import type { FastifyRequest } from 'fastify';
import { getOperationAST, OperationTypeNode, parse } from 'graphql';
import { isRecord } from '../../common/json.js';
import { badInput } from '../errors.js';
import type { Limits } from '../limits.js';
import { type Operation, readOperation } from './arguments.js';

/** The media type of the GraphQL over HTTP specification. A client that asks for it gets that specification's rules. */
export const GRAPHQL_RESPONSE = 'application/graphql-response+json';

/** Only if it is named, and plain JSON is not preferred. A wildcard stands for plain JSON. */
export function wantsGraphqlResponse({ headers }: FastifyRequest): boolean {
  const accept = headers.accept?.toLowerCase();
  if (!accept?.includes(GRAPHQL_RESPONSE)) return false;
  const weights = new Map(accept.split(',').map(readMediaRange));
  const weight = weights.get(GRAPHQL_RESPONSE) ?? 0;
  return weight > 0 && weight >= (weights.get('application/json') ?? 0);
}

function readMediaRange(range: string): [type: string, weight: number] {
  const [type = '', ...parameters] = range.split(';').map((part) => part.trim());
  return [type, Number(parameters.find((parameter) => parameter.startsWith('q='))?.slice(2) ?? 1)];
}

/** Whether a GET asks for anything. A persisted query has only `extensions`. */
export function hasOperationInUrl({ query }: FastifyRequest): boolean {
  return isRecord(query) && (query.query !== undefined || query.extensions !== undefined);
}

/** From the URL of a GET, or the body of a POST. */
export function operationOf(request: FastifyRequest, limits: Limits): Operation {
  const parameters = request.method === 'POST' ? request.body : readUrlParameters(request.query);
  // Other clients are forgiven these two, as PHP writes an empty object as a list.
  if (isRecord(parameters) && wantsGraphqlResponse(request)) {
    if (!isRecord(parameters.extensions ?? {})) throw badInput('`extensions` must be a JSON object');
    if (typeof (parameters.operationName ?? '') !== 'string') throw badInput('`operationName` must be a string');
  }
  return readOperation(parameters, limits);
}

function readUrlParameters(parameters: unknown): Record<string, unknown> {
  const given = isRecord(parameters) ? parameters : {};
  const text = (name: string) => {
    const value = given[name];
    if (Array.isArray(value)) throw badInput(`\`${name}\` is in the URL more than once`);
    return typeof value === 'string' && value !== '' ? value : undefined;
  };
  const json = (name: string): unknown => {
    const value = text(name) ?? 'null';
    try {
      return JSON.parse(value);
    } catch {
      throw badInput(`\`${name}\` in a URL must be JSON, percent-encoded`);
    }
  };
  return {
    query: text('query'),
    operationName: text('operationName'),
    variables: json('variables'),
    extensions: json('extensions'),
  };
}

/** A document that does not parse, or lacks the operation, counts as a query: the engine says what is wrong with it. */
export function isQuery({ query, operationName }: Operation): boolean {
  // Spares nearly every request a second parse.
  if (!/mutation|subscription/.test(query)) return true;
  try {
    const operation = getOperationAST(parse(query), operationName);
    return !operation || operation.operation === OperationTypeNode.QUERY;
  } catch {
    return true;
  }
}
