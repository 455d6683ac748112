import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

/**
 * A keep-alive HTTP connection that pipelines. Node's own client costs more than a plain Fastify route does, so it
 * would be the limit on both sides and every ratio would come out near 1.
 */
export class Connection {
  private readonly waiting: { resolve(body: Buffer): void; reject(error: Error): void }[] = [];
  private unread: Buffer = Buffer.alloc(0);

  private constructor(private readonly socket: Socket) {
    socket.on('data', (data) => this.receive(data));
    socket.on('error', (error) => this.fail(error));
    socket.on('close', () => this.fail(new Error('the server closed a connection before it answered')));
  }

  static async open(url: string, patienceMs: number): Promise<Connection> {
    const { hostname, port } = new URL(url);
    const socket = connect({ host: hostname, port: Number(port), noDelay: true, timeout: patienceMs });
    await once(socket, 'connect');
    return new Connection(socket.on('timeout', () => socket.destroy(new Error('a query got no answer'))));
  }

  static requestFor(body: string): Buffer {
    const headers = `host: 127.0.0.1\r\ncontent-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}`;
    return Buffer.from(`POST /v1/graphql HTTP/1.1\r\n${headers}\r\n\r\n${body}`);
  }

  /** Gives the body whatever the status: an error is a wrong answer like any other. */
  send(request: Buffer): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.socket.destroyed) throw new Error('the server closed a connection');
      this.waiting.push({ resolve, reject });
      this.socket.write(request);
    });
  }

  close(): void {
    this.socket.destroy();
  }

  private receive(data: Buffer): void {
    this.unread = this.unread.length === 0 ? data : Buffer.concat([this.unread, data]);
    for (let response = readResponse(this.unread); response; response = readResponse(this.unread)) {
      this.unread = this.unread.subarray(response.end);
      this.waiting.shift()?.resolve(response.body);
    }
  }

  private fail(error: Error): void {
    for (const { reject } of this.waiting.splice(0)) reject(error);
  }
}

/** Null until all of the first response has come. */
function readResponse(bytes: Buffer): { body: Buffer; end: number } | null {
  const headersEnd = bytes.indexOf('\r\n\r\n');
  if (headersEnd === -1) return null;
  let end = headersEnd + 4;
  const length = /^content-length: *(\d+)/im.exec(bytes.toString('latin1', 0, headersEnd))?.[1];
  if (length !== undefined) {
    const body = bytes.subarray(end, end + Number(length));
    return body.length === Number(length) ? { body, end: end + body.length } : null;
  }
  for (const chunks: Buffer[] = []; ; ) {
    const lineEnd = bytes.indexOf('\r\n', end);
    if (lineEnd === -1) return null;
    const size = Number.parseInt(bytes.toString('latin1', end, lineEnd), 16) || 0;
    end = lineEnd + 2 + size + 2;
    if (end > bytes.length) return null;
    if (size === 0) return { body: Buffer.concat(chunks), end };
    chunks.push(bytes.subarray(lineEnd + 2, end - 2));
  }
}
