import { once } from 'node:events';
import { WebSocket } from 'ws';
import { now } from '../clock.js';

export const TRANSPORTS = ['HTTP', 'a WebSocket'] as const;
export type Transport = (typeof TRANSPORTS)[number];

export interface Reply {
  bytes: Buffer;
  /** From the request until the last byte. */
  ms: number;
}

export const callOf = (method: string, ...params: unknown[]): string =>
  JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });

export function resultOf<Result>(answer: string): Result {
  const { result }: { result?: Result } = JSON.parse(answer);
  if (result === undefined) throw new Error(`a call failed: ${answer.slice(0, 500)}`);
  return result;
}

/** The reply is left unparsed, so that the benchmark's own work is not timed. */
export function exchange(url: string, request: string, transport: Transport, patienceMs: number): Promise<Reply> {
  return (transport === 'HTTP' ? overHttp : overSocket)(url, request, AbortSignal.timeout(patienceMs));
}

async function overHttp(url: string, body: string, signal: AbortSignal): Promise<Reply> {
  // geth would otherwise compress its answer, and be billed for that.
  const headers = { 'content-type': 'application/json', 'accept-encoding': 'identity' };
  const start = now();
  const response = await fetch(url, { method: 'POST', headers, body, signal });
  return { bytes: Buffer.from(await response.arrayBuffer()), ms: now() - start };
}

async function overSocket(url: string, request: string, signal: AbortSignal): Promise<Reply> {
  const socket = new WebSocket(url.replace('http', 'ws'), { maxPayload: 0, perMessageDeflate: false });
  try {
    await once(socket, 'open', { signal });
    socket.on('close', (code, reason) => socket.emit('error', new Error(`a socket was closed with ${code} ${reason}`)));
    const start = now();
    socket.send(request);
    const [bytes] = await once(socket, 'message', { signal });
    return { bytes, ms: now() - start };
  } finally {
    // Ending it may raise an error that nothing waits for.
    socket.on('error', () => {}).terminate();
  }
}
