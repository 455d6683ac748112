import { isIPv6 } from 'node:net';
import fastify from 'fastify';
import type { FilterAnswer, FilterRequest } from '../common/filter-polls.js';
import type { Tx } from '../tx/index.js';
import { Access } from './access.js';
import { answerNotFound, answerUnreadablePath } from './bad-paths.js';
import { answerClientError } from './client-errors.js';
import { allowAnyOrigin } from './cors.js';
import { startGraphql } from './graphql/index.js';
import { IncomingRequest } from './incoming-request.js';
import { limitJsonBodies } from './json-limits.js';
import { LIMITS } from './limits.js';
import { addLivenessRoute } from './liveness.js';
import { Past } from './lookup/past.js';
import type { ApiOptions } from './options.js';
import { Quota } from './quota.js';
import { startRpc } from './rpc/index.js';
import type { Shared } from './shared.js';
import { addStatRoute } from './stat.js';
import { Courier } from './stream/courier.js';
import { Sockets } from './stream/sockets.js';
import { Subscriptions } from './stream/subscriptions.js';
import { Turns } from './turns.js';
import { drainUnreadBodies } from './unread-body.js';

export interface Api {
  readonly url: string;
  /** How many subscriptions are running. */
  readonly subscribers: number;
  /** Answers another node's request about a JSON-RPC filter. */
  answerFilter(request: FilterRequest): Promise<FilterAnswer<Tx>>;
  stop(): Promise<void>;
}

export async function startApi(options: ApiOptions): Promise<Api> {
  const { pool, events, status, host, port } = options;
  const limits = { ...LIMITS, ...options.limits };

  const app = fastify({
    http: {
      IncomingMessage: IncomingRequest,
      // Node's default for the headers is longer, and it would apply that to the whole request.
      headersTimeout: limits.requestTime,
      connectionsCheckingInterval: Math.ceil(limits.requestTime / 10),
    },
    clientErrorHandler: answerClientError,
    frameworkErrors: answerUnreadablePath,
    forceCloseConnections: true,
    requestTimeout: limits.requestTime,
  });
  app.server.maxConnections = limits.connections;
  app.setNotFoundHandler(answerNotFound);
  allowAnyOrigin(app);
  limitJsonBodies(app, limits);
  drainUnreadBodies(app, limits.drainedBytes);
  const shared: Shared = {
    access: new Access(options.token, options.rateLimit, options.adminToken),
    courier: new Courier(),
    subscriptions: new Subscriptions(events, options.lists, limits),
    turns: new Turns(),
    past: new Past(options, limits),
    streamedRows: new Quota('rows being sent to clients', limits.streamedRows),
    limits,
  };
  const graphql = await startGraphql(app, options, shared);
  const rpc = await startRpc(app, options, shared);
  addStatRoute(app, pool.view, status);
  addLivenessRoute(app);
  const sockets = new Sockets(app.server, { ...shared, protocols: [graphql, rpc] });

  let stopped: Promise<unknown> | undefined;
  const stop = async () => {
    graphql.stop();
    rpc.stop();
    stopped ??= Promise.all([sockets.stop(), app.close()]);
    await stopped;
  };
  try {
    for (const plugin of options.plugins) await app.register(plugin);
    await app.listen({ host, port });
  } catch (error) {
    await stop();
    throw error;
  }

  const [bound] = app.addresses();
  return {
    url: urlOf(host, typeof bound === 'object' ? bound.port : port),
    get subscribers() {
      return shared.subscriptions.count;
    },
    answerFilter: rpc.answerFilter,
    stop,
  };
}

/** An address to connect to, which a wildcard is not. */
function urlOf(host: string, port: number): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
