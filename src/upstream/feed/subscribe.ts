import { isRefusal, type Rpc, type Socket } from '../rpc/index.js';

// Clients differ in how they are asked for bodies rather than hashes, so each way is tried in turn.

const SUBSCRIPTION_OPTIONS = [[true], [{ includeTransactions: true }], []];
const FILTER_OPTIONS = [[true], []];

export function subscribeToPending(socket: Socket, listener: (announced: unknown) => void): Promise<void> {
  return firstAccepted(SUBSCRIPTION_OPTIONS, (options) =>
    socket.subscribe(['newPendingTransactions', ...options], listener),
  );
}

/** Resolves to the filter's id. */
export function installPendingFilter(rpc: Rpc): Promise<unknown> {
  return firstAccepted(FILTER_OPTIONS, (options) => rpc.call('eth_newPendingTransactionFilter', ...options));
}

async function firstAccepted<T>(ways: readonly unknown[][], attempt: (way: unknown[]) => Promise<T>): Promise<T> {
  let refusal: unknown;
  for (const way of ways) {
    try {
      return await attempt(way);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      refusal = error;
    }
  }
  throw refusal;
}
