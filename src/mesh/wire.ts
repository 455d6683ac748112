import { Encoder } from '@msgpack/msgpack';
import type { HeardBoot } from '../common/heard.js';
import type { Listing, Note } from '../pool/index.js';
import { hashOf } from '../tx/index.js';
import { WireError } from './errors.js';
import { MAX_ENTRIES, MAX_NAME_LENGTH, MAX_PEERS } from './limits.js';
import { asBuffer, binary, count, type Fields, flag, list, optional, text, unpack } from './msgpack.js';

// The messages of docs/protocol.md. Released nodes read these bytes: add kinds and fields, but change none.

const VERSION = 1;
const HASH_BYTES = 32;
const MAX_ID_LENGTH = 128;
const MAX_CODE = 2 ** 31 - 1;
const LISTINGS: readonly Listing[] = ['unknown', 'pending', 'queued'];
/** Scratch space, which keeps nothing between calls. */
const encoder = new Encoder({ ignoreUndefined: true });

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

export interface VersionedNote extends Note {
  /** Of its author's gossip when it was made, or 0 if that is not known. */
  readonly version: number;
}

export interface Batch {
  readonly kind: 'batch';
  readonly boot: number;
  readonly seq: number;
  readonly held: readonly Held[];
  readonly left: readonly Left[];
  readonly notes?: readonly VersionedNote[];
  /** The batches up to this one have every change up to this version. The first release sends none. */
  readonly covers?: number;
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
  /** The hash of that block. The first release sends none. */
  readonly headHash?: string;
  /** As in a batch. */
  readonly covers?: number;
  /** By the sender's clock. */
  readonly time?: number;
  /** By the same clock, since when its event log has been unbroken. It has served no cursor from before that. */
  readonly began?: number;
}

export interface Page {
  readonly kind: 'page';
  readonly boot: number;
  readonly held: readonly Held[];
  /** The cursor of the next page, or null on the last. */
  readonly next: number | null;
}

export interface Told {
  readonly kind: 'told';
  readonly boot: number;
  readonly notes: readonly VersionedNote[];
  readonly unheld: readonly string[];
  /** Only on the first page. */
  readonly heard: readonly HeardBoot[];
  readonly next: number | null;
}

export interface Bodies {
  readonly kind: 'bodies';
  readonly bodies: readonly SignedBytes[];
  /** How many of the hashes asked for were dealt with. The rest did not fit. */
  readonly covered: number;
}

export interface Goodbye {
  readonly kind: 'goodbye';
  readonly boot: number;
  /** The sender's last version. A peer that has not got so far has missed something. */
  readonly covers?: number;
}

export type Gossip = Batch | Heartbeat | Goodbye;

export type Request =
  | { readonly kind: 'get-heartbeat' }
  | { readonly kind: 'get-heard'; readonly boot: number }
  | { readonly kind: 'get-page'; readonly cursor: number | null }
  | {
      readonly kind: 'get-told';
      readonly cursor: number | null;
      readonly sources: readonly number[];
      readonly oldest: number;
    }
  | { readonly kind: 'get-bodies' | 'get-told-bodies'; readonly hashes: readonly string[] };

export type Answer =
  | Heartbeat
  | Page
  | Told
  | Bodies
  | { readonly kind: 'heard'; readonly version: number }
  | { readonly kind: 'refused' };

export type Message = Gossip | Request | Answer;

export function encodeMessage(message: Message): Uint8Array {
  const fields: Record<string, unknown> = { v: VERSION, ...message };
  if ('headHash' in message && message.headHash !== undefined) fields.headHash = packHash(message.headHash);
  if ('held' in message) fields.held = message.held.map(packHeld);
  if ('left' in message) fields.left = message.left.map(({ hash, head }) => [packHash(hash), head]);
  if ('hashes' in message) fields.hashes = message.hashes.map(packHash);
  if ('bodies' in message) fields.bodies = message.bodies.map(({ body }) => body);
  if ('notes' in message) fields.notes = message.notes?.map(packNote);
  if ('unheld' in message) fields.unheld = message.unheld.map(packHash);
  if ('heard' in message) fields.heard = message.heard.map(packHeard);
  return encoder.encode(fields);
}

/** Null for a version or kind that only a later release knows. Throws `WireError`. */
export function decodeMessage(bytes: Uint8Array, maxBytes: number): Message | null {
  const fields = unpack(bytes, maxBytes);
  if (count('v', fields.v) !== VERSION) return null;
  const kind = text('kind', fields.kind);
  const number = (name: string): number => count(name, fields[name]);
  const added = (name: string): number | undefined => optional(count, name, fields[name]) ?? undefined;
  switch (kind) {
    case 'batch': {
      const notes = fields.notes === undefined ? undefined : readNotes(fields);
      const changes = { held: readHeld(fields), left: readLeft(fields), notes, covers: added('covers') };
      return { kind, boot: number('boot'), seq: number('seq'), ...changes };
    }
    case 'heartbeat': {
      const status = { ...readStatus(fields), covers: added('covers'), time: added('time'), began: added('began') };
      return { kind, boot: number('boot'), seq: number('seq'), beat: number('beat'), ...status };
    }
    case 'goodbye':
      return { kind, boot: number('boot'), covers: added('covers') };
    case 'get-heard':
      return { kind, boot: number('boot') };
    case 'heard':
      return { kind, version: number('version') };
    case 'get-page':
      return { kind, cursor: optional(count, 'cursor', fields.cursor) };
    case 'get-told': {
      const sources = list('sources', fields.sources, MAX_PEERS).map((source) => count('a source', source));
      return { kind, cursor: optional(count, 'cursor', fields.cursor), sources, oldest: number('oldest') };
    }
    case 'told': {
      const unheld = list('unheld', fields.unheld, MAX_ENTRIES).map(readHash);
      const next = optional(count, 'next', fields.next);
      return { kind, boot: number('boot'), notes: readNotes(fields), unheld, heard: readHeard(fields), next };
    }
    case 'get-told-bodies':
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

export function packHash(hash: string): Uint8Array {
  return Buffer.from(hash.slice(2), 'hex');
}

function packHeld({ hash, listed, firstSeenAt, body }: Held): unknown[] {
  return [body === null ? packHash(hash) : null, body, LISTINGS.indexOf(listed), Math.floor(firstSeenAt)];
}

function packNote({ hash, lap, code, version }: VersionedNote): unknown[] {
  return [packHash(hash), lap, code, version];
}

function packHeard({ boot, version, ahead, peer, began }: HeardBoot): unknown[] {
  return [boot, version, ahead, peer, began];
}

function readNotes(fields: Fields): VersionedNote[] {
  return list('notes', fields.notes, MAX_ENTRIES).map((entry) => {
    const [hash, lap, code, version] = list('a note', entry);
    const numbers = { lap: count('a lap', lap), code: count('a code', code), version: count('a version', version) };
    if (numbers.code > MAX_CODE) throw new WireError(`a code is over ${MAX_CODE}`);
    return { hash: readHash(hash), ...numbers };
  });
}

function readHeard(fields: Fields): HeardBoot[] {
  return list('heard', fields.heard, MAX_ENTRIES).map((entry) => {
    const [boot, version, ahead, id, began] = list('a boot', entry);
    const peer = text('a peer id', id);
    if (peer.length > MAX_ID_LENGTH) throw new WireError(`a peer id is over ${MAX_ID_LENGTH} characters`);
    const clock = { ahead: count('a lead', ahead), began: count('a beginning', began) };
    return { boot: count('a boot', boot), version: count('a version', version), peer, ...clock };
  });
}

export function readHash(value: unknown): string {
  // Joined, because the pool keeps this string and a concatenation would keep both of its halves.
  return ['0x', asBuffer(binary('a hash', value, HASH_BYTES)).toString('hex')].join('');
}

export function readBody(value: unknown): SignedBytes {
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

function readStatus(fields: Fields): Pick<Heartbeat, 'name' | 'healthy' | 'head' | 'headHash'> {
  return {
    name: printableName(text('name', fields.name)),
    healthy: flag('healthy', fields.healthy),
    head: optional(count, 'head', fields.head),
    headHash: fields.headHash === undefined ? undefined : readHash(fields.headHash),
  };
}
