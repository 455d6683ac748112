import { type Endpoint, isSocketUrl, type RpcHeaders, redact, Socket } from './rpc/index.js';

export interface Endpoints {
  readonly rpcUrl: string;
  readonly wsUrl: string | null;
  /** They go to both URLs. */
  readonly rpcHeaders?: RpcHeaders;
}

export function rpcEndpointOf({ rpcUrl, rpcHeaders }: Endpoints): Endpoint {
  return { url: rpcUrl, headers: rpcHeaders };
}

/** An `RPCUrl` that is a WebSocket serves for the feed as well. */
export function feedEndpointOf({ rpcUrl, wsUrl, rpcHeaders }: Endpoints): Endpoint | null {
  const url = wsUrl ?? (isSocketUrl(rpcUrl) ? rpcUrl : null);
  return url === null ? null : { url, headers: rpcHeaders };
}

/** For words that may have come from either URL. */
export function redactAll(text: string, endpoints: Endpoints): string {
  return redact(text, rpcEndpointOf(endpoints), { url: endpoints.wsUrl ?? endpoints.rpcUrl });
}

/** One call, on a connection of its own. */
export async function askSocket(
  endpoint: Endpoint,
  method: string,
  timeout: number,
  signal: AbortSignal,
): Promise<unknown> {
  signal.throwIfAborted();
  const socket = new Socket(endpoint, timeout);
  const close = (): void => socket.close();
  signal.addEventListener('abort', close);
  try {
    return await socket.call(method);
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}

export function chainMismatch(rpcChainId: bigint, socketChainId: bigint): string {
  return `RPCUrl is on chain ${rpcChainId}, but WSUrl is on chain ${socketChainId}. They must be on the same one.`;
}
