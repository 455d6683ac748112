import { connect, type Socket } from 'node:net';
import { urlToHttpOptions } from 'node:url';
import type { Endpoint } from '../rpc/endpoint.js';
import { cutShort, headersFor, silence, textOf } from '../rpc/http.js';
import { errorOfResponse } from '../rpc/http-errors.js';
import { HttpReply } from './http-reply.js';

// Node's HTTP client allocates twice for every 64 KiB that it reads, which was a quarter of what polling a full pool
// cost. This reads into one buffer. A TLS socket cannot be paused after each read, so it is only for plain HTTP.

const BUFFER_BYTES = 256 * 1024;

/** Posts on a connection of its own, and yields a successful reply's body. Each part is overwritten by a later one. */
export async function* postPlain(endpoint: Endpoint, body: string, timeout: number): AsyncGenerator<Buffer> {
  const { target, headers } = headersFor(endpoint);
  const { hostname, port, path } = urlToHttpOptions(target);
  const fields = { host: target.host, ...headers, 'content-length': Buffer.byteLength(body), connection: 'close' };
  const head = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);

  const reader = new Reader(hostname ?? '', Number(port ?? 80), timeout);
  try {
    reader.socket.write(`POST ${path} HTTP/1.1\r\n${head.join('')}\r\n${body}`);
    const reply = new HttpReply();
    const parts = bodyOf(reply, reader);
    const first = await parts.next();
    const whole = first.done ? parts : prepend(first.value, parts);
    const { status } = reply;
    if (status !== 200) {
      throw errorOfResponse(endpoint, {
        status,
        retryAfter: reply.headers.get('retry-after'),
        body: await textOf(whole),
      });
    }
    yield* whole;
  } finally {
    reader.socket.destroy();
  }
}

async function* bodyOf(reply: HttpReply, reader: Reader): AsyncGenerator<Buffer, void> {
  while (!reply.isDone) {
    const bytes = await reader.read();
    if (bytes === null && reply.mayEnd) return;
    if (bytes === null) throw cutShort();
    yield* reply.bodyIn(bytes);
  }
}

async function* prepend(first: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  yield first;
  yield* rest;
}

/** A socket that reads only when it is asked to. */
class Reader {
  readonly socket: Socket;
  private waiting: { resolve(bytes: Buffer | null): void; reject(error: Error): void } | null = null;
  private hasRead = false;

  constructor(
    host: string,
    port: number,
    private readonly timeout: number,
  ) {
    const buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
    const callback = (length: number): boolean => {
      this.hasRead = true;
      this.waiting?.resolve(buffer.subarray(0, length));
      return false;
    };
    this.socket = connect({ host, port, onread: { buffer, callback } });
    this.socket.on('error', (error) => this.waiting?.reject(this.hasRead ? cutShort() : error));
    this.socket.on('close', () => this.waiting?.resolve(null));
  }

  /** Null at the end. The time between two calls is ours, and does not count as the endpoint's silence. */
  async read(): Promise<Buffer | null> {
    if (this.socket.errored) throw cutShort();
    if (this.socket.destroyed) return null;
    const timer = setTimeout(() => this.waiting?.reject(silence(this.timeout)), this.timeout);
    try {
      return await new Promise((resolve, reject) => {
        this.waiting = { resolve, reject };
        this.socket.resume();
      });
    } finally {
      clearTimeout(timer);
    }
  }
}
