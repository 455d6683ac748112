import type { FastifyPluginAsync } from 'fastify';
import type { Logger } from 'pino';
import type { Events, HistoryReader } from '../events/index.js';
import type { Fees } from '../fees/index.js';
import type { MinedTx, Pool } from '../pool/index.js';
import type { Limits } from './limits.js';
import type { NodeStatus } from './status.js';

/** The questions that only the Ethereum node can answer. */
export interface Chain {
  /** Nothing says that the chain has gone past the view's head, so what was read at that head still holds. */
  readonly isAtHead: boolean;
  nextNonceOf(address: string): Promise<number>;
  findMined(hash: string): Promise<MinedTx | null>;
}

export interface ApiOptions {
  readonly pool: Pick<Pool, 'view' | 'subscribe'>;
  readonly events: Events;
  /** Null while history is off or unusable. It is asked for anew at each read. */
  readonly history: () => HistoryReader | null;
  readonly fees: Pick<Fees, 'estimate'>;
  readonly chain: Chain;
  readonly status: () => NodeStatus;
  readonly log: Logger;
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  readonly token: string | null;
  /** GraphQL requests a second from one IP address. */
  readonly rateLimit: number | null;
  /** More routes. The token and the request rate do not apply to them. */
  readonly plugins: readonly FastifyPluginAsync[];
  readonly limits?: Partial<Limits>;
}
