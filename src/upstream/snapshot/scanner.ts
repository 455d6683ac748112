import { RpcError, resultOf } from '../rpc/errors.js';
import { isObject, parseJson } from '../rpc/json.js';

// Finds the transactions in a `txpool_content` reply without parsing it. The reply nests five objects deep:
//
//   { "result": { "pending": { "0xSender": { "7": { "hash": "0x…", … } } } } }
//   1           2            3             4      5
//
// So it is enough to hop from brace to brace with `indexOf`, which is many times faster than looking at each byte.

const RESULT_DEPTH = 2;
const BUCKET_DEPTH = 3;
const SENDER_DEPTH = 4;
const TX_DEPTH = 5;

/** Besu lists a blob transaction with its blobs, which makes megabytes. Past this, the snapshot fails. */
const MAX_TX_LENGTH = 32 * 2 ** 20;
/** All that is outside the buckets: normally under 100 bytes, or an error message. Past this, the snapshot fails. */
const MAX_ENVELOPE_LENGTH = 2 ** 20;

const HASH_LENGTH = 66;
/** `"hash"` without its first quote: quotes are everywhere, and `h` is not a hex digit. */
const HASH_KEY = 'hash"';
const BEFORE_HASH = /\s*:\s*"/y;
const LAST_KEY = /"([^"]*)"\s*:\s*$/;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COLON = 0x3a;
const SPACE = 0x20;
/** A quote after anything else ends a string. */
const MAY_PRECEDE_OTHER_QUOTES = '{[,:\\ \t\r\n';

export interface Visitor {
  /** Return true to skip the transaction. `hash` is as the reply spells it, and pins the whole chunk in memory. */
  knows(hash: string, bucket: string): boolean;
  /** The JSON of a transaction that was not skipped. */
  read(json: string, bucket: string): void;
}

export class Scanner {
  /** What is still needed of the input, one byte to a character. */
  private text = '';
  /** Just after the last brace that was dealt with, and so never inside a string. */
  private position = 0;
  private depth = 0;
  /** The reply with its buckets emptied, which is small enough to parse. */
  private envelope = '';
  private isInResult = false;
  private bucket: string | null = null;
  private txStart = 0;
  private hash: string | null = null;
  private nextHashKey = -1;

  constructor(private readonly visitor: Visitor) {}

  push(chunk: Buffer): void {
    const text = this.text + chunk.toString('latin1');
    this.text = text;
    this.nextHashKey = -1;
    let opening = find(text, '{', this.position);
    let closing = find(text, '}', this.position);
    while (opening !== closing) {
      if (opening < closing) {
        if (!isInString(text, this.position, opening)) this.open(opening);
        opening = find(text, '{', opening + 1);
      } else {
        if (!isInString(text, this.position, closing)) this.close(closing);
        closing = find(text, '}', closing + 1);
      }
    }

    const needed = this.bucket !== null && this.depth >= TX_DEPTH ? this.txStart : this.position;
    this.text = text.slice(needed);
    this.position -= needed;
    this.txStart = 0;
    if (this.text.length > MAX_TX_LENGTH) throw unreadable(`has an item of over ${MAX_TX_LENGTH} bytes`);
  }

  /** Throws `RpcError` unless the input was one whole snapshot. */
  end(): void {
    if (this.depth > 0) throw new RpcError('unreachable', 'the reply was cut short');
    const reply = parseJson(Buffer.from(this.envelope + this.text, 'latin1').toString());
    if (reply === undefined) throw unreadable('is not JSON');
    const result = resultOf(reply);
    if (result === null) throw unreadable('is null');
    if (!isObject(result) || !('pending' in result || 'queued' in result)) throw unreadable('lists no pool');
  }

  private open(at: number): void {
    const depth = ++this.depth;
    if (this.bucket === null) {
      this.enterEnvelope(at);
    } else if (depth === TX_DEPTH) {
      this.txStart = at;
      this.hash = null;
    } else if (depth === TX_DEPTH + 1) {
      this.hash ??= this.findHash(at);
    } else if (depth === SENDER_DEPTH && !followsColon(this.text, at)) {
      throw unreadable('has a list where a sender should be');
    }
    this.position = at + 1;
  }

  private close(at: number): void {
    const depth = this.depth--;
    if (this.bucket === null) {
      this.keep(this.text.slice(this.position, at + 1));
    } else if (depth === TX_DEPTH) {
      const hash = this.hash ?? this.findHash(at);
      if (hash === null || !this.visitor.knows(hash, this.bucket)) {
        this.visitor.read(this.text.slice(this.txStart, at + 1), this.bucket);
      }
    } else if (depth === BUCKET_DEPTH) {
      this.bucket = null;
      this.keep('}');
    }
    this.position = at + 1;
  }

  private enterEnvelope(at: number): void {
    const before = this.text.slice(this.position, at);
    if (this.depth <= 1 && before.trim() !== '') throw unreadable('is not JSON');
    this.keep(`${before}{`);
    const key = LAST_KEY.exec(before)?.[1];
    if (this.depth === RESULT_DEPTH) this.isInResult = key === 'result';
    if (this.depth !== BUCKET_DEPTH || !this.isInResult) return;
    if (key === undefined) throw unreadable('has a list where a bucket should be');
    this.bucket = key;
  }

  private keep(text: string): void {
    this.envelope += text;
    if (this.envelope.length > MAX_ENVELOPE_LENGTH) throw unreadable('lists no pool');
  }

  /** The value of a `hash` key between the last brace and `end`. */
  private findHash(end: number): string | null {
    const { text } = this;
    // The place is remembered so that transactions without a hash do not each search to the end of the chunk.
    if (this.nextHashKey < this.position) this.nextHashKey = find(text, HASH_KEY, this.position);
    for (; this.nextHashKey < end; this.nextHashKey = find(text, HASH_KEY, this.nextHashKey + 1)) {
      const key = this.nextHashKey;
      if (text.charCodeAt(key - 1) !== QUOTE || text.charCodeAt(key - 2) === BACKSLASH) continue;
      const start = valueStart(text, key + HASH_KEY.length);
      if (start > 0 && text.charCodeAt(start + HASH_LENGTH) === QUOTE) return text.slice(start, start + HASH_LENGTH);
    }
    return null;
  }
}

/** The length of the text stands for "nowhere". */
function find(text: string, needle: string, from: number): number {
  const at = text.indexOf(needle, from);
  return at < 0 ? text.length : at;
}

/** Where the string that a key maps to begins, or -1 if `afterKey` is not after such a key. */
function valueStart(text: string, afterKey: number): number {
  if (text.charCodeAt(afterKey) === COLON && text.charCodeAt(afterKey + 1) === QUOTE) return afterKey + 2;
  BEFORE_HASH.lastIndex = afterKey;
  return BEFORE_HASH.test(text) ? BEFORE_HASH.lastIndex : -1;
}

/** Whether `at` is inside a string, given that `outside` is not. The nearest quote before it nearly always tells. */
function isInString(text: string, outside: number, at: number): boolean {
  let quote = at - 1;
  while (quote >= outside && text.charCodeAt(quote) !== QUOTE) quote--;
  if (quote < outside) return false;
  if (quote > outside && !MAY_PRECEDE_OTHER_QUOTES.includes(text.charAt(quote - 1))) return false;

  let isInside = false;
  for (let i = outside; i < at; i++) {
    const code = text.charCodeAt(i);
    if (code === QUOTE) isInside = !isInside;
    else if (code === BACKSLASH) i++;
  }
  return isInside;
}

function followsColon(text: string, at: number): boolean {
  let before = at - 1;
  while (text.charCodeAt(before) <= SPACE) before--;
  return text.charCodeAt(before) === COLON;
}

function unreadable(what: string): RpcError {
  return new RpcError('unreadable', `the reply ${what}`);
}
