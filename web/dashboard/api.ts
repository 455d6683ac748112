import { MempoolClient } from '../../src/client/client.js';
import { MempoolError } from '../../src/client/errors.js';
import type { MemPoolTx, TxEvent } from '../../src/client/types.js';

export type { Account, EventKind, FeeEstimate, MemPoolTx, Source, TxEvent } from '../../src/client/types.js';
export type Api = MempoolClient;
export type Blocker = NonNullable<MemPoolTx['blocker']>;
export type DropReason = NonNullable<MemPoolTx['dropReason']>;
export type ReplacementKind = NonNullable<TxEvent['replacement']>['kind'];

/** A client of whatever served this page: a node, or a load balancer, under any path prefix. */
export function connect(token: string | null): Api {
  return new MempoolClient(location.origin + new URL('.', location.href).pathname, { token: token ?? undefined });
}

export const isUnauthenticated = (error: Error) => error instanceof MempoolError && error.code === 'UNAUTHENTICATED';
