import type { FastifyPluginAsync } from 'fastify';
import type { Logger } from 'pino';
import type { Audits, Projector } from '../blocks/index.js';
import type { FilterPeers } from '../common/filter-polls.js';
import type { Events, HistoryReader } from '../events/index.js';
import type { Fees } from '../fees/index.js';
import type { MinedTx, Pool } from '../pool/index.js';
import type { Tx } from '../tx/index.js';
import type { WatchLists } from '../watch/index.js';
import type { Webhooks } from '../webhooks/index.js';
import type { Limits } from './limits.js';
import type { NodeStatus } from './status.js';

/** The questions that only the Ethereum node can answer. */
export interface Chain {
  /** Nothing says that the chain has gone past the view's head, so what was read at that head still holds. */
  readonly isAtHead: boolean;
  nextNonceOf(address: string): Promise<number>;
  findMined(hash: string): Promise<MinedTx | null>;
}

/** The Ethereum node as JSON-RPC clients reach it, within their budget. Each method throws `JsonRpcError`. */
export interface ClientEndpoint extends Pick<Chain, 'nextNonceOf' | 'findMined'> {
  /** Resolves to the result. Equal cheap reads that wait together are sent as one. */
  call(method: string, params: readonly unknown[], isCheapRead?: boolean): Promise<unknown>;
}

export interface RpcOptions {
  readonly endpoint: ClientEndpoint;
  /** The methods to pass on besides the fixed list. */
  readonly allow: readonly string[];
  readonly version: string;
  /** The header of a recent block, as the Ethereum node gave it. */
  readonly headerOf: (blockHash: string) => Readonly<Record<string, unknown>> | undefined;
  /** Resolves once a transaction that a client has just sent is known to this node and its peers. */
  readonly shareSent: (hash: string) => Promise<void>;
  /** Null without a mesh. */
  readonly peers: () => FilterPeers<Tx> | null;
}

export interface ApiOptions {
  readonly pool: Pick<Pool, 'view' | 'subscribe'>;
  readonly events: Events;
  /** Null while history is off or unusable. It is asked for anew at each read. */
  readonly history: () => HistoryReader | null;
  readonly fees: Pick<Fees, 'estimate'>;
  readonly projector: Pick<Projector, 'fresh' | 'catchUp' | 'expectedBlockOf'>;
  readonly audits: Pick<Audits, 'list' | 'txsOf'>;
  readonly lists: WatchLists;
  readonly webhooks: Pick<Webhooks, 'list' | 'put' | 'rewind' | 'delete'>;
  readonly chain: Chain;
  readonly rpc: RpcOptions;
  readonly status: () => NodeStatus;
  readonly log: Logger;
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  readonly token: string | null;
  readonly adminToken: string | null;
  /** Requests a second from one IP address. */
  readonly rateLimit: number | null;
  /** More routes. The token and the request rate do not apply to them. */
  readonly plugins: readonly FastifyPluginAsync[];
  readonly limits?: Partial<Limits>;
}
