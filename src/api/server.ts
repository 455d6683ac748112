import { isIPv6 } from 'node:net';
import fastify from 'fastify';
import { Access } from './access.js';
import { AnswerWriter } from './answer-writer.js';
import { CallDecoder } from './calls.js';
import { allowAnyOrigin } from './cors.js';
import { Engine } from './engine.js';
import { ErrorFormatter } from './errors.js';
import { feedsOf } from './feeds.js';
import { IncomingRequest } from './incoming-request.js';
import { LIMITS } from './limits.js';
import type { ApiOptions } from './options.js';
import { Pager } from './pager.js';
import { Presenter } from './presenter.js';
import { Quota } from './quota.js';
import { resolversOf } from './resolvers.js';
import { addGraphqlRoute, addStatRoute } from './routes.js';
import { schemaWith } from './schema/index.js';
import { Shapes } from './shapes.js';
import { Courier } from './socket/courier.js';
import { Planner } from './socket/planner.js';
import { Sockets } from './socket/sockets.js';
import { Summary } from './summary.js';
import { Turns } from './turns.js';
import { Waits } from './waits.js';

export interface Api {
  readonly url: string;
  /** How many subscriptions are running. */
  readonly subscribers: number;
  stop(): Promise<void>;
}

export async function startApi(options: ApiOptions): Promise<Api> {
  const { pool, events, status, host, port } = options;
  const { view } = pool;
  const limits = { ...LIMITS, ...options.limits };

  const turns = new Turns();
  const presenter = new Presenter(view, events, status);
  const calls = new CallDecoder(limits);
  const waits = new Waits(options, limits);
  const summary = new Summary(options);
  const pager = new Pager(view, turns);
  const schema = schemaWith(resolversOf({ ...options, presenter, pager, waits, summary, calls, limits }));
  const shapes = new Shapes(schema, calls, limits);
  const errors = new ErrorFormatter(options.log);

  const app = fastify({
    http: {
      IncomingMessage: IncomingRequest,
      // Node's default for the headers is longer, and it would apply that to the whole request.
      headersTimeout: limits.requestTime,
      connectionsCheckingInterval: Math.ceil(limits.requestTime / 10),
    },
    forceCloseConnections: true,
    requestTimeout: limits.requestTime,
  });
  app.server.maxConnections = limits.connections;
  allowAnyOrigin(app);
  const transport = {
    engine: await Engine.start(app, { schema, view, presenter, shapes, errors, limits }),
    writer: new AnswerWriter(presenter, turns),
    access: new Access(options.token, options.rateLimit),
    errors,
    limits,
  };
  addGraphqlRoute(app, transport);
  addStatRoute(app, view, status);

  const subscriptions = new Quota('subscriptions on this node', limits.subscriptions);
  const sockets = new Sockets(app.server, {
    ...transport,
    events,
    shapes,
    planner: new Planner(schema, feedsOf(view, presenter, limits), shapes, limits),
    courier: new Courier(errors),
    subscriptions,
    subscribedEntries: new Quota('filter entries on this node', limits.subscribedEntries),
  });

  let stopped: Promise<unknown> | undefined;
  const stop = async () => {
    waits.stop();
    summary.stop();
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
      return subscriptions.used;
    },
    stop,
  };
}

/** An address to connect to, which a wildcard is not. */
function urlOf(host: string, port: number): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
