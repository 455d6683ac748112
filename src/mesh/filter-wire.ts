import { encode } from '@msgpack/msgpack';
import { type FilterAnswer, type FilterRequest, POLL_BOUNDS } from '../common/filter-polls.js';
import { bytesOf, sizeOf, type Tx } from '../tx/index.js';
import { WireError } from './errors.js';
import { KIB, MAX_ANSWER_BYTES, MIB } from './limits.js';
import { count, list, text, unpack } from './msgpack.js';
import { packHash, readBody, readHash, type SignedBytes } from './wire.js';

// The messages about JSON-RPC filters in docs/protocol.md. Released nodes read these bytes: add to them, but change none.

const VERSION = 1;
const MAX_REQUEST_BYTES = KIB;
/** As for any body in the mesh. */
const MAX_BODY_BYTES = MIB;

export function encodeFilterRequest(request: FilterRequest): Uint8Array {
  return encode({ v: VERSION, ...request });
}

/** Null for one that only a later release knows. Throws `WireError`. */
export function decodeFilterRequest(bytes: Uint8Array): FilterRequest | null {
  const { v, kind, id, upTo } = unpack(bytes, MAX_REQUEST_BYTES);
  if (v !== VERSION) return null;
  if (kind === 'advance' || kind === 'release') return { kind, id: text('id', id), upTo: count('upTo', upTo) };
  return kind === 'peek' || kind === 'adopt' || kind === 'uninstall' ? { kind, id: text('id', id) } : null;
}

export function encodeFilterAnswer(answer: FilterAnswer<Tx>): Uint8Array {
  if (answer.kind !== 'changes') return encode({ v: VERSION, ...answer });
  return encode({ v: VERSION, ...answer, items: answer.items.map(packItem) });
}

/** Throws `WireError`. */
export function decodeFilterAnswer(bytes: Uint8Array): FilterAnswer<SignedBytes> {
  const { v, kind, items, upTo, after } = unpack(bytes, MAX_ANSWER_BYTES);
  if (v === VERSION && (kind === 'done' || kind === 'gone' || kind === 'unknown')) return { kind };
  if (v === VERSION && kind === 'taken') return { kind, after: count('after', after) };
  if (v !== VERSION || kind !== 'changes') throw new WireError('the answer is from a later release');
  return { kind, items: list('items', items, POLL_BOUNDS.items).map(readItem), upTo: count('upTo', upTo) };
}

function packItem(item: string | Tx): unknown[] {
  if (typeof item === 'string') return [packHash(item), null];
  const body = sizeOf(item) <= MAX_BODY_BYTES ? bytesOf(item) : null;
  return body === null ? [packHash(item.hash), null] : [null, body];
}

function readItem(entry: unknown): string | SignedBytes {
  const [hash, body] = list('an item', entry);
  return body === null ? readHash(hash) : readBody(body);
}
