import type { FastifyInstance } from 'fastify';
import type { FilterAnswer, FilterRequest } from '../../common/filter-polls.js';
import type { Tx } from '../../tx/index.js';
import { Finder } from '../lookup/finder.js';
import type { ApiOptions } from '../options.js';
import { Quota } from '../quota.js';
import type { Shared } from '../shared.js';
import type { Protocol } from '../stream/sockets.js';
import { Connection } from './connection.js';
import { Dispatcher } from './dispatcher.js';
import { ErrorMapper, errorReplyOf, fromApiError } from './errors.js';
import { Feeds } from './feeds.js';
import { FilterTable } from './filters/filter-table.js';
import { Filters } from './filters/filters.js';
import { Keepers } from './filters/keepers.js';
import { Heads } from './heads.js';
import { Lookups } from './lookups.js';
import { Methods } from './methods.js';
import { PassedOn } from './passed-on.js';
import { isAdmitted, isRpcPath, RPC_PATH } from './paths.js';
import { PendingNonces } from './pending-nonces.js';
import { addRpcRoutes } from './route.js';
import { payloadOf } from './subscriber.js';
import { Txpool } from './txpool.js';

export interface JsonRpc extends Protocol {
  answerFilter(request: FilterRequest): Promise<FilterAnswer<Tx>>;
  stop(): void;
}

/** Adds the HTTP routes, and returns the protocol for WebSockets. */
export async function startRpc(app: FastifyInstance, options: ApiOptions, shared: Shared): Promise<JsonRpc> {
  const { pool, events, chain, status, log } = options;
  const { endpoint, version, headerOf, peers } = options.rpc;
  const { access, past, limits } = shared;
  const { view } = pool;

  const errors = new ErrorMapper(log);
  const nonces = new PendingNonces({ view, chain, endpoint, status, limits });
  const finder = new Finder(view, past, (hash) => endpoint.findMined(hash));
  const table = new FilterTable({ ...shared, events });
  const keepers = new Keepers({ table, peers, self: () => status().peerId, limits });
  const passedOn = new PassedOn(options.rpc, limits);
  const methods = new Methods({
    view,
    status,
    version,
    nonces,
    txpool: new Txpool(view),
    lookups: new Lookups({ view, finder, nonces, endpoint, passedOn }),
    filters: new Filters({ view, table, keepers, status }),
    passedOn,
  });
  const heldBytes = new Quota('bytes of JSON-RPC requests and answers under way', limits.heldRpcBytes);
  const dispatcher = new Dispatcher({ ...shared, view, heldBytes, methods, errors });
  await addRpcRoutes(app, { ...shared, dispatcher, errors });

  const heads = new Heads(pool, headerOf, payloadOf);
  const parts = { ...shared, dispatcher, errors, heads, feeds: new Feeds(headerOf, limits) };
  return {
    path: RPC_PATH,
    subprotocols: [],
    serves: (path) => isRpcPath(path, access),
    admits: (request) => isAdmitted(request, access),
    bodyOf: (error) => JSON.parse(errorReplyOf(fromApiError(error))),
    accept: (channel, request) => new Connection(channel, request, parts),
    answerFilter: (request) => table.answerPeer(request),
    stop() {
      heads.stop();
      table.stop();
    },
  };
}
