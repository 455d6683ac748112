import { digitAt, isSigned, type Tx } from '../../tx/index.js';
import { ByteReader, ByteWriter, present } from '../codec/bytes.js';
import { readTx, writeTx } from '../codec/values.js';
import type { Sql } from './sql.js';

const CACHED = 512;

/** 46 bits of a hash or an address, which SQLite stores in six bytes with a bit to spare. Every digit counts. */
export function keyOf(hex: string): number {
  let high = 0;
  let low = 0;
  for (let at = 2; at < hex.length; at++) {
    const digit = digitAt(hex, at) + 1;
    high = Math.imul(high ^ digit, 0x01000193);
    low = (Math.imul(low, 0x9e3779b1) + digit) | 0;
  }
  return (high >>> 18) * 2 ** 32 + (low >>> 0);
}

export const fromKeyOf = (address: string): number => 2 * keyOf(address);
export const toKeyOf = (address: string): number => 2 * keyOf(address) + 1;
/** For the sides and the token of a transfer, where these are not the transaction's own sender or recipient. */
export const partyKeyOf = (address: string): number => -2 * keyOf(address) - 1;
export const tokenKeyOf = (address: string): number => -2 * keyOf(address) - 2;

/** Each signed transaction, once. One that is only another's rival has a body and nothing else. */
export class Bodies {
  private readonly out = new ByteWriter();
  private readonly cache = new Map<number, Tx>();

  constructor(private readonly sql: Sql) {}

  get(id: number): Tx {
    return this.cache.get(id) ?? this.load(id, this.sql.row<[Uint8Array]>('SELECT data FROM bodies WHERE id = ?', id));
  }

  find(hash: string): number | null {
    const rows = this.sql.all<[Uint8Array, number]>('SELECT data, id FROM bodies WHERE hash_key = ?', keyOf(hash));
    return rows.find(([data]) => new ByteReader(data).hex() === hash)?.[1] ?? null;
  }

  /** The latest first. */
  inSlot(from: string, nonce: number, limit: number): number[] {
    const query = 'SELECT id FROM bodies WHERE from_key = ? AND nonce = ? ORDER BY id DESC LIMIT ?';
    return this.sql.numbers(query, fromKeyOf(from), nonce, limit).filter((id) => this.get(id).from === from);
  }

  add(tx: Tx): number {
    writeTx(this.out, tx);
    const toKey = tx.to === null ? null : toKeyOf(tx.to);
    const insert = 'INSERT INTO bodies VALUES (NULL, ?, ?, ?, ?, ?)';
    // Any number of deposits can have one nonce, and would crowd out the transaction that really has it.
    const nonce = isSigned(tx) ? tx.nonce : null;
    return this.sql.run(insert, keyOf(tx.hash), fromKeyOf(tx.from), toKey, nonce, this.out.seal());
  }

  /** Keeps the rival's body for as long as `tx` is kept, and returns its id. */
  addRival(rival: Tx, tx: number): number {
    const id = this.find(rival.hash) ?? this.add(rival);
    this.sql.run('INSERT OR IGNORE INTO rivals VALUES (?, ?)', id, tx);
    return id;
  }

  /** For a transaction that was pruned. Its body and its rivals' go, unless something else needs them. */
  release(tx: number): void {
    for (const id of [tx, ...this.sql.numbers('DELETE FROM rivals WHERE tx = ? RETURNING rival', tx)]) {
      this.cache.delete(id);
      this.sql.run(
        `DELETE FROM bodies WHERE id = ?1
           AND NOT EXISTS (SELECT 1 FROM rivals WHERE rival = ?1) AND NOT EXISTS (SELECT 1 FROM txs WHERE id = ?1)`,
        id,
      );
    }
  }

  private load(id: number, row: [Uint8Array] | undefined): Tx {
    const tx = readTx(new ByteReader(present(row)[0]));
    if (this.cache.size === CACHED) this.cache.clear();
    this.cache.set(id, tx);
    return tx;
  }
}
