import { RpcError } from '../rpc/errors.js';
import { HttpTransport, silence } from '../rpc/http.js';
import { openWebSocket } from '../rpc/socket.js';
import { isSocketUrl } from '../rpc/urls.js';

export const SNAPSHOT_METHOD = 'txpool_content';
const REQUEST = JSON.stringify({ jsonrpc: '2.0', id: 1, method: SNAPSHOT_METHOD, params: [] });

/** A client renders its whole pool before it sends a byte, so a snapshot gets this many times a call's timeout. */
const PATIENCE = 6;
/** A WebSocket delivers the reply in one piece. This is the most that `ws` can be told to take. */
const MAX_MESSAGE_BYTES = 2 ** 31 - 1;
const CHUNK_BYTES = 2 ** 16;

/** Asks for one snapshot, on a connection of its own, and yields the reply in chunks. */
export function download(url: string, callTimeout: number): AsyncGenerator<Buffer> {
  return (isSocketUrl(url) ? overSocket : overHttp)(url, callTimeout * PATIENCE);
}

async function* overHttp(url: string, timeout: number): AsyncGenerator<Buffer> {
  const transport = new HttpTransport(url, timeout);
  try {
    yield* await transport.stream(REQUEST);
  } finally {
    transport.close();
  }
}

async function* overSocket(url: string, timeout: number): AsyncGenerator<Buffer> {
  const socket = openWebSocket(url, timeout, MAX_MESSAGE_BYTES);
  let timer: NodeJS.Timeout | undefined;
  const reply = await new Promise<Buffer>((resolve, reject) => {
    timer = setTimeout(reject, timeout, silence(timeout));
    socket.on('open', () => socket.send(REQUEST));
    socket.on('message', resolve);
    socket.on('error', reject);
    socket.on('close', () => reject(new RpcError('unreachable', 'the reply was cut short')));
  }).finally(() => {
    clearTimeout(timer);
    socket.terminate();
  });
  for (let at = 0; at < reply.length; at += CHUNK_BYTES) yield reply.subarray(at, at + CHUNK_BYTES);
}
