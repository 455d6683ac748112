import { AUDIT } from '../codec/audits.js';
import { unpack } from '../codec/packets.js';
import type { Sql } from './sql.js';

/** A block's audit and its list of transactions, each as one packet. */
export interface PackedAudit {
  readonly summary: Uint8Array;
  readonly txs: Uint8Array;
}

export interface PackedChanges {
  readonly at: number;
  readonly lostAbove: number | null;
  readonly blocks: readonly PackedAudit[];
}

const PRUNED_AT_ONCE = 64;

/** How each mined block compared with its projection. */
export class AuditRows {
  constructor(private readonly sql: Sql) {}

  keep({ at, lostAbove, blocks }: PackedChanges): void {
    if (lostAbove !== null) this.sql.run('DELETE FROM audits WHERE number > ?', lostAbove);
    for (const { summary, txs } of blocks) {
      for (const { number, hash, projected } of unpack(AUDIT, summary)) {
        const kept = this.hashAt(number);
        // A restart may read a block again, and has no projection for it then.
        if (kept === hash && projected === null) continue;
        if (kept !== undefined) this.sql.run('DELETE FROM audits WHERE number >= ?', number);
        this.sql.run('INSERT INTO audits VALUES (?, ?, ?, ?)', number, at, summary, txs);
      }
    }
  }

  /** Newest first. */
  summaries(before: number, count: number): Uint8Array[] {
    const query = 'SELECT summary FROM audits WHERE number < ? ORDER BY number DESC LIMIT ?';
    return this.sql.all<[Uint8Array]>(query, before, count).map(([summary]) => summary);
  }

  txs(number: number, hash: string): Uint8Array | null {
    if (this.hashAt(number) !== hash) return null;
    return this.sql.row<[Uint8Array]>('SELECT txs FROM audits WHERE number = ?', number)?.[0] ?? null;
  }

  /** Takes some of the oldest, up to the first that `isSpent` spares. Returns whether it took any. */
  prune(isSpent: (number: number, at: number) => boolean): boolean {
    const query = `SELECT number, at FROM audits ORDER BY number LIMIT ${PRUNED_AT_ONCE}`;
    const rows = this.sql.all<[number, number]>(query);
    const spared = rows.findIndex(([number, at]) => !isSpent(number, at));
    const last = rows[(spared === -1 ? rows.length : spared) - 1];
    if (last !== undefined) this.sql.run('DELETE FROM audits WHERE number <= ?', last[0]);
    return last !== undefined;
  }

  private hashAt(number: number): string | undefined {
    const row = this.sql.row<[Uint8Array]>('SELECT summary FROM audits WHERE number = ?', number);
    return row && unpack(AUDIT, row[0])[0]?.hash;
  }
}
