import { createHash, randomBytes } from 'node:crypto';
import type { PeerId, PrivateKey } from '@libp2p/interface';
import { encode } from '@msgpack/msgpack';
import { RequestError } from './errors.js';
import { KIB, MAX_ANSWER_BYTES, MAX_MESSAGE_BYTES } from './limits.js';
import { binary, count, text, unpack } from './msgpack.js';

// What a request and its answer travel in, so that other nodes can pass them on without being trusted.

const VERSION = 1;
const NONCE_BYTES = 16;
export const MAX_REQUEST_BYTES = MAX_MESSAGE_BYTES + KIB;
export const MAX_REPLY_BYTES = MAX_ANSWER_BYTES + KIB;

export interface Envelope {
  /** The peer id of the node that is to answer. */
  readonly to: string;
  /** How many more times it may be passed on. */
  readonly hops: number;
  readonly nonce: Uint8Array;
  readonly request: Uint8Array;
}

export function envelopeFor(to: string, request: Uint8Array, hops: number): Envelope {
  return { to, hops, nonce: randomBytes(NONCE_BYTES), request };
}

export function encodeEnvelope(envelope: Envelope): Uint8Array {
  return encode({ v: VERSION, ...envelope });
}

/** Throws `WireError`, or `RequestError` for a version that only a later release knows. */
export function decodeEnvelope(bytes: Uint8Array): Envelope {
  const fields = unpack(bytes, MAX_REQUEST_BYTES);
  if (count('v', fields.v) !== VERSION) throw new RequestError('the request is from a later release');
  return {
    to: text('to', fields.to),
    hops: count('hops', fields.hops),
    nonce: binary('nonce', fields.nonce, NONCE_BYTES),
    request: binary('request', fields.request),
  };
}

export async function sealReply(envelope: Envelope, answer: Uint8Array, key: PrivateKey): Promise<Uint8Array> {
  return encode({ answer, signature: await key.sign(signedPart(envelope, answer)) });
}

/** The answer, if `author` gave it to this very request. */
export async function openReply(envelope: Envelope, reply: Uint8Array, author: PeerId): Promise<Uint8Array> {
  const fields = unpack(reply, MAX_REPLY_BYTES);
  const answer = binary('answer', fields.answer);
  const signature = binary('signature', fields.signature);
  if (await author.publicKey?.verify(signedPart(envelope, answer), signature)) return answer;
  throw new RequestError('the answer is not signed by the peer that was asked');
}

function signedPart({ nonce, request }: Envelope, answer: Uint8Array): Uint8Array {
  const digestOf = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();
  return Buffer.concat([Buffer.from('mempool-mesh-answer:'), nonce, digestOf(request), digestOf(answer)]);
}
