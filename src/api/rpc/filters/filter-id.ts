import { createHash, randomBytes } from 'node:crypto';

// An id says all that another node needs in order to find the filter, or to go on with it. It is a quantity of 62 hex
// digits, since alloy reads it as a 256-bit number: the form, the node, its run, the time, a secret, and a check.

const ID = /^0x(1[01])([0-9a-f]{12})([0-9a-f]{8})([0-9a-f]{12})[0-9a-f]{24}([0-9a-f]{4})$/;
const WITH_BODIES = '11';
const HASHES_ONLY = '10';

export interface FilterId {
  readonly id: string;
  readonly hasBodies: boolean;
  /** The `tagOf` of the node that made it, and that node's run. */
  readonly node: string;
  readonly run: string;
  readonly createdAt: number;
}

const digestOf = (text: string, digits: number): string =>
  createHash('sha256').update(text).digest('hex').slice(0, digits);

export const tagOf = (peerId: string | null): string => digestOf(peerId ?? '', 12);

/** Enough of an id to tell it from a few hundred others. */
export const shortNameOf = (id: string): string => digestOf(id, 8);

export const newRun = (): string => randomBytes(4).toString('hex');

export function newFilterId(fields: Omit<FilterId, 'id'>): FilterId {
  const { hasBodies, node, run, createdAt } = fields;
  const time = createdAt.toString(16).padStart(12, '0');
  const digits = `0x${hasBodies ? WITH_BODIES : HASHES_ONLY}${node}${run}${time}${randomBytes(12).toString('hex')}`;
  return { ...fields, id: digits + digestOf(digits, 4) };
}

/** Null if no node has made it. */
export function parseFilterId(text: string): FilterId | null {
  const id = text.toLowerCase();
  const [, form, node = '', run = '', time = '', check] = ID.exec(id) ?? [];
  if (check === undefined || check !== digestOf(id.slice(0, -check.length), 4)) return null;
  return { id, hasBodies: form === WITH_BODIES, node, run, createdAt: Number.parseInt(time, 16) };
}
