import { RpcError } from '../rpc/errors.js';

/** Node's own bound on a reply's headers is 16 KiB. */
const MAX_LINE_BYTES = 16_384;
const MAX_LINES = 200;
const NEWLINE = 0x0a;
const STATUS_LINE = /^HTTP\/1\.[01] (\d{3})/;
const CHUNK_SIZE = /^[0-9a-f]{1,12}(?=$|[\s;])/i;

/** Takes the framing off one HTTP/1.1 reply (RFC 9112), without copying its body. */
export class HttpReply {
  status = 0;
  /** By lower-case name. */
  readonly headers = new Map<string, string>();
  private expects: 'status' | 'header' | 'size' | 'chunk end' | 'nothing' = 'status';
  /** Body bytes that come before the next line. Infinite if the connection's end marks the body's. */
  private owed = 0;
  private line = '';
  private lines = 0;

  /** Whether the body is whole, should the connection end here. */
  get mayEnd(): boolean {
    return this.isDone || this.owed === Infinity;
  }

  get isDone(): boolean {
    return this.expects === 'nothing' && this.owed === 0;
  }

  /** The parts of these bytes that are body. Throws `RpcError`. */
  *bodyIn(bytes: Buffer): Generator<Buffer, void> {
    for (let at = 0; at < bytes.length && !this.isDone; ) {
      if (this.owed > 0) {
        const part = bytes.subarray(at, Math.min(at + this.owed, bytes.length));
        this.owed -= part.length;
        at += part.length;
        yield part;
        continue;
      }
      const newline = bytes.indexOf(NEWLINE, at);
      const end = newline < 0 ? bytes.length : newline + 1;
      this.line += bytes.toString('latin1', at, end);
      at = end;
      if (this.line.length > MAX_LINE_BYTES) throw notHttp();
      if (newline < 0) continue;
      this.readLine(this.line.trim());
      this.line = '';
    }
  }

  private readLine(line: string): void {
    if (this.expects === 'size') {
      const digits = CHUNK_SIZE.exec(line)?.[0];
      if (digits === undefined) throw notHttp();
      this.owed = Number.parseInt(digits, 16);
      this.expects = this.owed === 0 ? 'nothing' : 'chunk end';
    } else if (this.expects === 'chunk end') {
      if (line !== '') throw notHttp();
      this.expects = 'size';
    } else {
      if (++this.lines > MAX_LINES) throw notHttp();
      this.readHeadLine(line);
    }
  }

  private readHeadLine(line: string): void {
    if (this.expects === 'status') {
      this.status = Number(STATUS_LINE.exec(line)?.[1]);
      if (Number.isNaN(this.status)) throw notHttp();
      this.headers.clear();
      this.expects = 'header';
    } else if (line !== '') {
      const [name = '', ...value] = line.split(':');
      this.headers.set(name.toLowerCase(), value.join(':').trim());
    } else if (this.status < 200) {
      this.expects = 'status';
    } else if (/chunked$/i.test(this.headers.get('transfer-encoding') ?? '')) {
      this.expects = 'size';
    } else {
      const length = this.headers.get('content-length');
      if (length !== undefined && !/^\d{1,15}$/.test(length)) throw notHttp();
      this.owed = Number(length ?? Infinity);
      this.expects = 'nothing';
    }
  }
}

function notHttp(): RpcError {
  return new RpcError('unreachable', 'the reply is not HTTP');
}
