import type { FastifyInstance } from 'fastify';

/** It asks nothing of any other part, because a restart cures neither an outage of the Ethereum node nor a slow start. */
export function addLivenessRoute(app: FastifyInstance): void {
  app.get('/livez', (_, reply) => {
    reply.header('cache-control', 'no-store').send('ok\n');
  });
}
