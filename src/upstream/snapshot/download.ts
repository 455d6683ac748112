import type { WebSocket } from 'ws';
import type { Endpoint } from '../rpc/endpoint.js';
import { cutShort, HttpTransport, silence } from '../rpc/http.js';
import { openWebSocket } from '../rpc/socket.js';
import { isSocketUrl } from '../rpc/urls.js';

export const SNAPSHOT_METHOD = 'txpool_content';
const REQUEST = JSON.stringify({ jsonrpc: '2.0', id: 1, method: SNAPSHOT_METHOD, params: [] });

/** A client renders its whole pool before it sends a byte, so a snapshot gets this many times a call's timeout. */
const PATIENCE = 6;
/** A WebSocket delivers the reply in one piece. This is the most that `ws` can be told to take. */
const MAX_MESSAGE_BYTES = 2 ** 31 - 1;
/** A string of twice this would get pages of its own from V8, at several times the cost. */
const CHUNK_BYTES = 2 ** 16;

/** Asks for one snapshot, on a connection of its own, and yields the reply in chunks. */
export async function* download(endpoint: Endpoint, callTimeout: number): AsyncGenerator<Buffer> {
  for await (const part of replyFrom(endpoint, callTimeout * PATIENCE)) {
    for (let at = 0; at < part.length; at += CHUNK_BYTES) yield part.subarray(at, at + CHUNK_BYTES);
  }
}

function replyFrom(endpoint: Endpoint, timeout: number): AsyncGenerator<Buffer> {
  return isSocketUrl(endpoint.url) ? overSocket(endpoint, timeout) : overHttp(endpoint, timeout);
}

async function* overHttp(endpoint: Endpoint, timeout: number): AsyncGenerator<Buffer> {
  const transport = new HttpTransport(endpoint, timeout);
  try {
    yield* await transport.stream(REQUEST);
  } finally {
    transport.close();
  }
}

async function* overSocket(endpoint: Endpoint, timeout: number): AsyncGenerator<Buffer> {
  let socket: WebSocket | undefined;
  let timer: NodeJS.Timeout | undefined;
  const reply = await new Promise<Buffer>((resolve, reject) => {
    timer = setTimeout(reject, timeout, silence(timeout));
    socket = openWebSocket(endpoint, { timeout, maxPayload: MAX_MESSAGE_BYTES }, reject);
    socket.on('open', () => socket?.send(REQUEST));
    socket.on('message', resolve);
    socket.on('close', () => reject(cutShort()));
  }).finally(() => {
    clearTimeout(timer);
    socket?.terminate();
  });
  yield reply;
}
