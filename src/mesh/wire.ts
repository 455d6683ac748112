import { encode } from '@msgpack/msgpack';
import type { Listing } from '../pool/index.js';
import { hashOf } from '../tx/index.js';
import { MAX_ENTRIES, MAX_NAME_LENGTH } from './limits.js';
import { asBuffer, binary, count, type Fields, flag, list, optional, text, unpack } from './msgpack.js';

// The messages of docs/protocol.md. Released nodes read these bytes: add kinds and fields, but change none.

const VERSION = 1;
const HASH_BYTES = 32;
const LISTINGS: readonly Listing[] = ['unknown', 'pending', 'queued'];

/** A transaction's signed bytes. The hash is derived from them and never sent beside them. */
export interface SignedBytes {
  readonly hash: string;
  readonly body: Uint8Array;
}

/** A holding as it travels. */
export interface Held {
  readonly hash: string;
  readonly listed: Listing;
  readonly firstSeenAt: number;
  readonly body: Uint8Array | null;
}

export interface Left {
  readonly hash: string;
  readonly head: number;
}

export interface Batch {
  readonly kind: 'batch';
  readonly boot: number;
  readonly seq: number;
  readonly held: readonly Held[];
  readonly left: readonly Left[];
}

export interface Heartbeat {
  readonly kind: 'heartbeat';
  readonly boot: number;
  /** The number of the latest batch. */
  readonly seq: number;
  /** Rises with every heartbeat, so that an old one is no sign of life. */
  readonly beat: number;
  readonly name: string;
  readonly healthy: boolean;
  readonly head: number | null;
}

export interface Page {
  readonly kind: 'page';
  readonly boot: number;
  readonly held: readonly Held[];
  /** The cursor of the next page, or null on the last. */
  readonly next: number | null;
}

export interface Bodies {
  readonly kind: 'bodies';
  readonly bodies: readonly SignedBytes[];
  /** How many of the hashes asked for were dealt with. The rest did not fit. */
  readonly covered: number;
}

export type Gossip = Batch | Heartbeat | { readonly kind: 'goodbye'; readonly boot: number };

export type Request =
  | { readonly kind: 'get-heartbeat' }
  | { readonly kind: 'get-page'; readonly cursor: number | null }
  | { readonly kind: 'get-bodies'; readonly hashes: readonly string[] };

export type Answer = Heartbeat | Page | Bodies | { readonly kind: 'refused' };

export type Message = Gossip | Request | Answer;

export function encodeMessage(message: Message): Uint8Array {
  const fields: Record<string, unknown> = { v: VERSION, ...message };
  if ('held' in message) fields.held = message.held.map(packHeld);
  if ('left' in message) fields.left = message.left.map(({ hash, head }) => [packHash(hash), head]);
  if ('hashes' in message) fields.hashes = message.hashes.map(packHash);
  if ('bodies' in message) fields.bodies = message.bodies.map(({ body }) => body);
  return encode(fields);
}

/** Null for a version or kind that only a later release knows. Throws `WireError`. */
export function decodeMessage(bytes: Uint8Array, maxBytes: number): Message | null {
  const fields = unpack(bytes, maxBytes);
  if (count('v', fields.v) !== VERSION) return null;
  const kind = text('kind', fields.kind);
  const number = (name: string): number => count(name, fields[name]);
  switch (kind) {
    case 'batch':
      return { kind, boot: number('boot'), seq: number('seq'), held: readHeld(fields), left: readLeft(fields) };
    case 'heartbeat':
      return { kind, boot: number('boot'), seq: number('seq'), beat: number('beat'), ...readStatus(fields) };
    case 'goodbye':
      return { kind, boot: number('boot') };
    case 'get-page':
      return { kind, cursor: optional(count, 'cursor', fields.cursor) };
    case 'get-bodies':
      return { kind, hashes: list('hashes', fields.hashes, MAX_ENTRIES).map(readHash) };
    case 'page':
      return { kind, boot: number('boot'), held: readHeld(fields), next: optional(count, 'next', fields.next) };
    case 'bodies':
      return { kind, bodies: list('bodies', fields.bodies, MAX_ENTRIES).map(readBody), covered: number('covered') };
    case 'get-heartbeat':
    case 'refused':
      return { kind };
    default:
      return null;
  }
}

export function isGossip(message: Message): message is Gossip {
  return message.kind === 'batch' || message.kind === 'heartbeat' || message.kind === 'goodbye';
}

/** Cuts a name to length, without the characters that move a terminal's cursor or turn text around. */
export function printableName(name: string): string {
  const characters = [...name.slice(0, 2 * MAX_NAME_LENGTH)].slice(0, MAX_NAME_LENGTH);
  return characters.join('').replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, '\ufffd');
}

function packHash(hash: string): Uint8Array {
  return Buffer.from(hash.slice(2), 'hex');
}

function packHeld({ hash, listed, firstSeenAt, body }: Held): unknown[] {
  return [body === null ? packHash(hash) : null, body, LISTINGS.indexOf(listed), Math.floor(firstSeenAt)];
}

function readHash(value: unknown): string {
  // Joined, because the pool keeps this string and a concatenation would keep both of its halves.
  return ['0x', asBuffer(binary('a hash', value, HASH_BYTES)).toString('hex')].join('');
}

function readBody(value: unknown): SignedBytes {
  const body = binary('a body', value);
  return { hash: hashOf(body), body };
}

function readHeld(fields: Fields): Held[] {
  return list('held', fields.held, MAX_ENTRIES).map((entry) => {
    const [hash, body, listed, firstSeenAt] = list('a holding', entry);
    const known = body === null ? { hash: readHash(hash), body } : readBody(body);
    return {
      hash: known.hash,
      listed: LISTINGS[count('a listing', listed)] ?? 'unknown',
      firstSeenAt: count('a first-seen time', firstSeenAt),
      body: known.body,
    };
  });
}

function readLeft(fields: Fields): Left[] {
  return list('left', fields.left, MAX_ENTRIES).map((entry) => {
    const [hash, head] = list('a withdrawal', entry);
    return { hash: readHash(hash), head: count('a head', head) };
  });
}

function readStatus(fields: Fields): Pick<Heartbeat, 'name' | 'healthy' | 'head'> {
  return {
    name: printableName(text('name', fields.name)),
    healthy: flag('healthy', fields.healthy),
    head: optional(count, 'head', fields.head),
  };
}
