import { createHash } from 'node:crypto';
import { WireError } from './errors.js';
import { asBuffer } from './msgpack.js';

// What direct gossip wraps a message in, and what it answers with. See docs/protocol.md.

const NUMBER_BYTES = 6;
const CIRCLE_BYTES = 16;

export interface Frame {
  readonly number: number;
  /** Empty if the frame only asks for a receipt. */
  readonly message: Uint8Array;
}

export interface Receipt {
  /** Of the latest frame that has arrived, or 0. */
  readonly number: number;
  readonly circle: string;
}

/** Names a set of nodes. A digest of peer ids, so that a liar cannot make two sets look alike. */
export function circleOf(ids: Iterable<string>): string {
  return createHash('sha256')
    .update([...ids].sort().join())
    .digest()
    .toString('hex', 0, CIRCLE_BYTES);
}

export function encodeFrame({ number, message }: Frame): Uint8Array {
  const bytes = Buffer.allocUnsafe(NUMBER_BYTES + message.length);
  bytes.writeUIntBE(number, 0, NUMBER_BYTES);
  bytes.set(message, NUMBER_BYTES);
  return bytes;
}

/** Throws `WireError`. */
export function decodeFrame(bytes: Uint8Array): Frame {
  if (bytes.length < NUMBER_BYTES) throw new WireError('a direct message has no number');
  return { number: asBuffer(bytes).readUIntBE(0, NUMBER_BYTES), message: bytes.subarray(NUMBER_BYTES) };
}

export function encodeReceipt({ number, circle }: Receipt): Uint8Array {
  return encodeFrame({ number, message: Buffer.from(circle, 'hex') });
}

/** Throws `WireError`. A later release may add bytes at the end. */
export function decodeReceipt(bytes: Uint8Array): Receipt {
  const { number, message } = decodeFrame(bytes);
  if (message.length < CIRCLE_BYTES) throw new WireError('a receipt has no circle');
  return { number, circle: asBuffer(message).toString('hex', 0, CIRCLE_BYTES) };
}
