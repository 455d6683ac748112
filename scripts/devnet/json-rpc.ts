export interface Call {
  method: string;
  params: unknown[];
}

export type Answer = { result: unknown } | { error: { code: number; message: string } };

/** Makes one JSON-RPC call. The devnet trusts its own anvil to answer with a `T`. */
export type Rpc = <T = unknown>(method: string, ...params: unknown[]) => Promise<T>;

export async function post(url: string, { method, params }: Call): Promise<Answer> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  const { result, error } = JSON.parse(await response.text());
  return error === undefined ? { result } : { error };
}

export function rpcAt(url: string): Rpc {
  return async <T>(method: string, ...params: unknown[]) => {
    const answer = await post(url, { method, params });
    if ('error' in answer) throw new Error(`${method} failed: ${answer.error.message}`);
    return answer.result as T;
  };
}
