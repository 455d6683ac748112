import type { FastifyInstance } from 'fastify';

/** The longest that Chromium keeps a preflight's answer. */
const PREFLIGHT_SECONDS = 7200;

/** Lets any page call the API. @fastify/cors works its options out anew for each request, which small queries feel. */
export function allowAnyOrigin(app: FastifyInstance): void {
  app.addHook('onRequest', (_, reply, done) => {
    reply.header('access-control-allow-origin', '*');
    done();
  });
  app.options('*', ({ headers }, reply) => {
    reply.code(204).headers({
      'access-control-allow-methods': 'GET, POST',
      'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
      'access-control-max-age': PREFLIGHT_SECONDS,
      vary: 'Access-Control-Request-Headers',
    });
    reply.send();
  });
}
