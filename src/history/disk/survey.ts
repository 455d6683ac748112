import { basename } from 'node:path';
import { messageOf } from '../../common/errors.js';
import type { SavedChain } from '../calls.js';
import { HEAD, pack } from '../codec/packets.js';
import { isDamage } from '../errors.js';
import { peekChain } from '../fold.js';
import { Tables } from '../tables/index.js';
import { type Chain, FORMAT, identityOf } from '../tables/schema.js';
import type { Sql } from '../tables/sql.js';
import { damageNotice } from './file-medium.js';
import { formatOf, openToPeek, setAside } from './files.js';
import { readJournal } from './journal.js';

export type Finding =
  | { readonly kind: 'empty' }
  | { readonly kind: 'ours'; readonly chain: SavedChain }
  | { readonly kind: 'foreign' | 'damaged'; readonly notice: string };

export const foreignNotice = (path: string, origin: string): string =>
  `The history file ${basename(path)} is from ${origin}, and is left as it is.`;

/** Says whose a file is without changing it, but sets a damaged one aside. */
export function survey(path: string, chain: Chain): Finding {
  try {
    const sql = openToPeek(path);
    try {
      return examine(sql, path, chain);
    } finally {
      sql.close();
    }
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { kind: 'damaged', notice: damageNotice(path, messageOf(error), setAside(path)) };
  }
}

function examine(sql: Sql, path: string, ours: Chain): Finding {
  const foreign = (origin: string): Finding => ({ kind: 'foreign', notice: foreignNotice(path, origin) });
  const format = formatOf(sql);
  if (format === 0) return { kind: 'empty' };
  if (format > FORMAT) return foreign(`a later release (format ${format})`);
  const { id, chainId, genesis } = identityOf(sql);
  if (chainId !== ours.chainId) return foreign(`another chain (id ${chainId})`);
  if (genesis !== null && ours.genesis !== null && genesis !== ours.genesis) {
    return foreign('another chain with the same id, or from before the chain was reset');
  }
  const tables = new Tables(sql);
  const { blocks, finalized } = peekChain(tables, readJournal(path, { id, packets: tables.progress.packets }));
  return { kind: 'ours', chain: { blocks: pack(HEAD, blocks), finalized } };
}
