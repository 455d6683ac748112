import { setMaxListeners } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { type Access, unauthenticated } from '../access.js';
import { badInput, limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import { sendLong } from '../long-response.js';
import { type AnswerWriter, jsonOf } from './answer-writer.js';
import type { Engine } from './engine.js';
import type { ErrorFormatter } from './error-formatter.js';
import { GRAPHQL_RESPONSE, hasOperationInUrl, isQuery, operationOf, wantsGraphqlResponse } from './http-request.js';
import { abortOnGone, type SignalSource } from './scope.js';

export const GRAPHQL_PATH = '/v1/graphql';
const JSON_TYPE = 'application/json; charset=utf-8';
const GRAPHQL_RESPONSE_TYPE = `${GRAPHQL_RESPONSE}; charset=utf-8`;

export interface RouteParts {
  readonly engine: Engine;
  readonly writer: AnswerWriter;
  readonly access: Access;
  readonly errors: ErrorFormatter;
  readonly limits: Limits;
}

/** Mercurius's own route would build a whole-pool answer as one string, so this one calls its engine instead. */
export function addGraphqlRoute(app: FastifyInstance, { engine, writer, access, errors, limits }: RouteParts): void {
  const refuse = (reply: FastifyReply, status: number, error: unknown) => {
    const formatted = errors.format([error]);
    const isOurFault = formatted.some(({ extensions }) => extensions?.code === 'INTERNAL');
    // By the specification, a request that was never run has no `data`.
    const data = wantsGraphqlResponse(reply.request) ? undefined : null;
    reply.code(isOurFault ? 500 : status).type(contentTypeFor(reply.request));
    return reply.send({ data, errors: formatted });
  };
  const refuseMethod = (reply: FastifyReply, allow: string, message: string) =>
    refuse(reply.header('allow', allow), 405, badInput(`${message}, or open a WebSocket to subscribe`));

  app.route({
    method: ['GET', 'HEAD', 'POST'],
    url: GRAPHQL_PATH,
    bodyLimit: limits.bodyBytes,
    // Before the body is read, so that a refused request costs little.
    onRequest(request, reply, done) {
      if (request.method !== 'POST') {
        // An answer is of one moment, and may have needed the token.
        reply.headers({ 'cache-control': 'no-store', vary: 'Accept' });
        if (request.method === 'HEAD' || !(hasOperationInUrl(request) || wantsGraphqlResponse(request))) {
          refuseMethod(reply, 'GET, POST', 'send a query by POST or as `?query=`');
          return;
        }
      }
      const overRate = access.overRate(request.socket.remoteAddress);
      if (overRate !== null) refuse(reply.header('retry-after', 1), 429, overRate);
      else if (access.admits(request.headers.authorization)) done();
      else refuse(reply.header('www-authenticate', 'Bearer'), 401, unauthenticated());
    },
    async handler(request, reply) {
      const operation = operationOf(request, limits);
      if (request.method === 'GET' && !isQuery(operation))
        return refuseMethod(reply, 'POST', 'send only queries by GET');
      const requireAdmin = () => {
        // A browser can be made to send a GET, with the password that it remembers.
        if (request.method === 'GET') throw badInput('ask for lists and webhooks by POST');
        access.requireAdmin(request.headers.authorization);
      };
      const answer = await engine.query(operation, { signal: signalSourceOf(reply.raw), requireAdmin });
      reply.type(contentTypeFor(request));
      if (answer.longLists.length === 0) return jsonOf(answer);
      const onEnd = engine.reserve(answer);
      return sendLong(reply, writer.slicesOf(answer), { limits, onEnd, onError: (error) => errors.format([error]) });
    },
    errorHandler(error: FastifyError, _, reply) {
      const { statusCode = 400, code } = error;
      if (code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
        refuse(reply, 413, limitExceeded('the request is too large', `${limits.bodyBytes} bytes`));
      } else if (code?.startsWith('FST_ERR_CTP_')) {
        refuse(reply, statusCode, badInput(`the request must be JSON, sent as application/json: ${error.message}`));
      } else if (reply.raw.destroyed) reply.send();
      else refuse(reply, 400, error);
    },
  });
}

function contentTypeFor(request: FastifyRequest): string {
  return wantsGraphqlResponse(request) ? GRAPHQL_RESPONSE_TYPE : JSON_TYPE;
}

function signalSourceOf(response: ServerResponse): SignalSource {
  let signal: AbortSignal | undefined;
  return () => {
    if (signal === undefined) {
      const controller = new AbortController();
      signal = controller.signal;
      // Each alias in a request may wait on it.
      setMaxListeners(0, signal);
      if (response.destroyed) abortOnGone(controller);
      else response.once('close', () => response.writableFinished || abortOnGone(controller));
    }
    return signal;
  };
}
