import { isSocketUrl, readBigInt, Socket } from './rpc/index.js';

export interface Endpoints {
  readonly rpcUrl: string;
  readonly wsUrl: string | null;
}

/** An `RPCUrl` that is a WebSocket serves for the feed as well. */
export function feedUrlOf({ rpcUrl, wsUrl }: Endpoints): string | null {
  return wsUrl ?? (isSocketUrl(rpcUrl) ? rpcUrl : null);
}

export async function readSocketChainId(url: string, timeout: number, signal: AbortSignal): Promise<bigint> {
  signal.throwIfAborted();
  const socket = new Socket(url, timeout);
  const close = (): void => socket.close();
  signal.addEventListener('abort', close);
  try {
    return readBigInt('the chain id', await socket.call('eth_chainId'));
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}

export function chainMismatch(rpcChainId: bigint, socketChainId: bigint): string {
  return `RPCUrl is on chain ${rpcChainId}, but WSUrl is on chain ${socketChainId}. They must be on the same one.`;
}
