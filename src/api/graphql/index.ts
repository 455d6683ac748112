import type { FastifyInstance } from 'fastify';
import { Finder } from '../lookup/finder.js';
import { MinedLookups } from '../lookup/mined-lookups.js';
import type { ApiOptions } from '../options.js';
import { errorBody } from '../raw-response.js';
import type { Shared } from '../shared.js';
import type { Protocol } from '../stream/sockets.js';
import { AnswerWriter } from './answer-writer.js';
import { CallDecoder } from './calls.js';
import { Engine } from './engine.js';
import { ErrorFormatter } from './error-formatter.js';
import { feedsOf } from './feeds.js';
import { Pager } from './pager.js';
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

export interface Graphql extends Protocol {
  stop(): void;
}

/** Adds the HTTP route, and returns the protocol for WebSockets. */
export async function startGraphql(app: FastifyInstance, options: ApiOptions, shared: Shared): Promise<Graphql> {
  const { pool, events, status } = options;
  const { access, courier, subscriptions, turns, past, streamedRows, limits } = shared;
  const { view } = pool;

  const presenter = new Presenter(view, events, status);
  const calls = new CallDecoder(limits);
  const lookups = new MinedLookups(options, limits);
  const finder = new Finder(view, past, (hash) => lookups.find(hash));
  const waits = new Waits(options, past, limits);
  const summary = new Summary(options);
  const pager = new Pager(view, turns);
  const schema = schemaWith(resolversOf({ ...options, presenter, pager, past, finder, waits, summary, calls, limits }));
  const shapes = new Shapes(schema, calls, limits);
  const errors = new ErrorFormatter(options.log);

  const transport = {
    engine: await Engine.start(app, { schema, view, presenter, shapes, errors, streamedRows, limits }),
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
    planner: new Planner(schema, feedsOf(view, presenter, options.lists, limits), shapes, limits),
    renderer: new Renderer(courier, errors),
  };
  return {
    path: GRAPHQL_PATH,
    subprotocols: [MODERN, LEGACY],
    serves: (path) => path === GRAPHQL_PATH,
    // The token may still come in `connection_init`.
    admits: () => true,
    bodyOf: errorBody,
    accept: (channel, request) => new Connection(channel, request, parts),
    stop() {
      waits.stop();
      summary.stop();
    },
  };
}
