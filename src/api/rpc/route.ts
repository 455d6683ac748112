import type { FastifyError, FastifyInstance, FastifyReply, RouteOptions } from 'fastify';
import type { JsonRpcError } from '../../common/json-rpc-error.js';
import { MEMBER_HEADER } from '../../common/mesh-source.js';
import { type Access, unauthenticatedInUrl } from '../access.js';
import { limitExceeded } from '../errors.js';
import { pathOf } from '../incoming-request.js';
import type { Limits } from '../limits.js';
import { sendLong } from '../long-response.js';
import type { Dispatcher } from './dispatcher.js';
import { type ErrorMapper, errorReplyOf, fromApiError, invalidRequest } from './errors.js';
import { isAdmitted, isRpcPath, RPC_PATH } from './paths.js';

const JSON_TYPE = 'application/json; charset=utf-8';

export interface RouteParts {
  readonly dispatcher: Dispatcher;
  readonly access: Access;
  readonly errors: ErrorMapper;
  readonly limits: Limits;
}

export async function addRpcRoutes(app: FastifyInstance, parts: RouteParts): Promise<void> {
  await app.register(async (scope) => {
    // Whatever its type, since `curl -d` calls everything a form. The dispatcher words what is wrong with it.
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body.toString()));
    const urls = ['/', RPC_PATH, `${RPC_PATH}/`, ...(parts.access.needsToken ? ['/*'] : [])];
    for (const url of urls) scope.route({ ...routeOf(parts), url });
    scope.get(RPC_PATH, (_, reply) =>
      refuse(reply.header('allow', 'POST'), 405, invalidRequest('send JSON-RPC by POST, or open a WebSocket')),
    );
  });
}

function routeOf({ dispatcher, access, errors, limits }: RouteParts): Omit<RouteOptions, 'url'> {
  return {
    method: 'POST',
    bodyLimit: limits.bodyBytes,
    // Before the body is read, so that a refused request costs little.
    onRequest({ raw, url }, reply, done) {
      if (!isRpcPath(pathOf(url), access)) return reply.callNotFound();
      const overRate = access.overRate(raw.socket.remoteAddress);
      if (overRate !== null) refuse(reply.header('retry-after', 1), 429, fromApiError(overRate));
      else if (isAdmitted(raw, access)) done();
      else refuse(reply.header('www-authenticate', 'Bearer'), 401, fromApiError(unauthenticatedInUrl()));
    },
    async handler({ body, headers, socket }, reply) {
      const isGone = (): boolean => socket.destroyed;
      const caller = { address: socket.remoteAddress, isMember: MEMBER_HEADER in headers, isGone, socket: null };
      const { json, isUnavailable, end } = await dispatcher.answer(typeof body === 'string' ? body : '', caller, 1);
      // A load balancer then tries another node.
      reply.code(isUnavailable ? 503 : 200).type(JSON_TYPE);
      if (json !== null && typeof json !== 'string' && !isGone()) {
        return sendLong(reply, json, { limits, onEnd: end, onError: (error) => errors.map(error) });
      }
      end();
      return typeof json === 'string' ? json : reply.code(204).send();
    },
    errorHandler(error: FastifyError, _, reply) {
      if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
        refuse(reply, 413, fromApiError(limitExceeded('the request is too large', `${limits.bodyBytes} bytes`)));
      } else if (reply.raw.destroyed) reply.send();
      else if ((error.statusCode ?? 500) < 500) refuse(reply, error.statusCode ?? 400, invalidRequest(error.message));
      else refuse(reply, 500, errors.map(error));
    },
  };
}

function refuse(reply: FastifyReply, status: number, error: JsonRpcError): FastifyReply {
  return reply.code(status).type(JSON_TYPE).send(errorReplyOf(error));
}
