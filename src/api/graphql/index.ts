import type { FastifyInstance } from 'fastify';
import type { Access } from '../access.js';
import type { Limits } from '../limits.js';
import type { ApiOptions } from '../options.js';
import type { Courier } from '../stream/courier.js';
import type { Protocol } from '../stream/sockets.js';
import type { Subscriptions } from '../stream/subscriptions.js';
import { Turns } from '../turns.js';
import { AnswerWriter } from './answer-writer.js';
import { CallDecoder } from './calls.js';
import { Engine } from './engine.js';
import { ErrorFormatter } from './error-formatter.js';
import { feedsOf } from './feeds.js';
import { Finder } from './finder.js';
import { MinedLookups } from './mined-lookups.js';
import { Pager } from './pager.js';
import { Past } from './past.js';
import { Presenter } from './presenter.js';
import { resolversOf } from './resolvers.js';
import { addGraphqlRoute, GRAPHQL_PATH } from './route.js';
import { schemaWith } from './schema/index.js';
import { Shapes } from './shapes.js';
import { Connection, LEGACY, MODERN } from './socket/connection.js';
import { Planner } from './socket/planner.js';
import { Renderer } from './socket/renderer.js';
import { Summary } from './summary.js';
import { Waits } from './waits.js';

/** What the server shares among its protocols. */
export interface Shared {
  readonly access: Access;
  readonly courier: Courier;
  readonly subscriptions: Subscriptions;
  readonly limits: Limits;
}

export interface Graphql extends Protocol {
  stop(): void;
}

/** Adds the HTTP route, and returns the protocol for WebSockets. */
export async function startGraphql(app: FastifyInstance, options: ApiOptions, shared: Shared): Promise<Graphql> {
  const { pool, events, status } = options;
  const { access, courier, subscriptions, limits } = shared;
  const { view } = pool;

  const turns = new Turns();
  const presenter = new Presenter(view, events, status);
  const calls = new CallDecoder(limits);
  const past = new Past(options, limits);
  const lookups = new MinedLookups(options, limits);
  const finder = new Finder(view, past, (hash) => lookups.find(hash));
  const waits = new Waits(options, past, limits);
  const summary = new Summary(options);
  const pager = new Pager(view, turns);
  const schema = schemaWith(resolversOf({ ...options, presenter, pager, past, finder, waits, summary, calls, limits }));
  const shapes = new Shapes(schema, calls, limits);
  const errors = new ErrorFormatter(options.log);

  const transport = {
    engine: await Engine.start(app, { schema, view, presenter, shapes, errors, limits }),
    writer: new AnswerWriter(turns),
    access,
    errors,
    limits,
  };
  addGraphqlRoute(app, transport);

  const parts = {
    ...transport,
    events,
    shapes,
    subscriptions,
    planner: new Planner(schema, feedsOf(view, presenter, limits), shapes, limits),
    renderer: new Renderer(courier, errors),
  };
  return {
    path: GRAPHQL_PATH,
    subprotocols: [MODERN, LEGACY],
    accept: (channel, request) => new Connection(channel, request, parts),
    stop() {
      waits.stop();
      summary.stop();
    },
  };
}
