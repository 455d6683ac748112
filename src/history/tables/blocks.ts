import type { BlockRef, Head } from '../../pool/index.js';
import { ByteReader, ByteWriter } from '../codec/bytes.js';
import { readHead, writeHead } from '../codec/values.js';
import { BLOCKS_KEPT } from '../limits.js';
import type { Sql } from './sql.js';

/** The chain as the pool last had it. A block is whole if every transaction that it settled is kept. */
export class Blocks {
  private readonly out = new ByteWriter();
  private head: Head | null;

  constructor(private readonly sql: Sql) {
    this.head = this.highest();
  }

  /** Oldest first. */
  all(): Head[] {
    return this.select('ORDER BY number');
  }

  /** The block with this number, if it is whole. */
  whole(number: number): BlockRef | null {
    const [head] = this.select('WHERE number = ? AND is_whole', number);
    return head === undefined ? null : { blockNumber: number, blockHash: head.hash };
  }

  /** It is saved, and is not whole. */
  isPartial(number: number): boolean {
    return this.select('WHERE number = ? AND NOT is_whole', number).length > 0;
  }

  notWholeAbove(number: number): BlockRef[] {
    const heads = this.select('WHERE number > ? AND NOT is_whole ORDER BY number', number);
    return heads.map((head) => ({ blockNumber: head.number, blockHash: head.hash }));
  }

  /** The numbers of the newest blocks that are all whole. */
  wholeRange(): { low: number; high: number } {
    const high = this.head?.number ?? -1;
    const lowest = this.sql.number('SELECT min(number) FROM blocks') ?? 0;
    const broken = this.sql.number('SELECT max(number) FROM blocks WHERE NOT is_whole') ?? -1;
    return { low: Math.max(lowest, broken + 1), high };
  }

  moveTo(head: Head | null, isForgetting = false): void {
    if (head?.hash === this.head?.hash) return;
    this.sql.run('DELETE FROM blocks WHERE number > ?', head?.number ?? -1);
    // The chain was reset under a running node, and the file goes on with the new one.
    if (head === null && !isForgetting) this.sql.run('UPDATE identity SET genesis = NULL');
    // Going back to a block tells none of its transactions.
    if (head !== null && !this.has(head.number, head.hash)) this.put(head, head.hash !== this.head?.parentHash);
    this.head = head;
  }

  trim(finalized: number): void {
    if (this.head === null) return;
    this.sql.run('DELETE FROM blocks WHERE number < ?', Math.min(finalized, this.head.number - BLOCKS_KEPT));
  }

  /** After a gap. The saved blocks that are still on this chain stay as they are, and the rest are not yet whole. */
  replace(heads: readonly Head[]): void {
    const [oldest] = heads;
    if (
      oldest === undefined ||
      !(this.has(oldest.number, oldest.hash) || this.has(oldest.number - 1, oldest.parentHash))
    ) {
      this.sql.run('DELETE FROM blocks');
    }
    for (const head of heads) if (!this.has(head.number, head.hash)) this.put(head, false);
    this.sql.run('DELETE FROM blocks WHERE number > ?', heads.at(-1)?.number ?? -1);
    this.head = this.highest();
  }

  markWhole({ blockNumber, blockHash }: BlockRef): void {
    if (this.has(blockNumber, blockHash)) this.sql.run('UPDATE blocks SET is_whole = 1 WHERE number = ?', blockNumber);
  }

  markPruned(number: number): void {
    this.sql.run('UPDATE blocks SET is_whole = 0 WHERE number = ? AND is_whole', number);
  }

  private has(number: number, hash: string): boolean {
    return this.select('WHERE number = ?', number)[0]?.hash === hash;
  }

  private highest(): Head | null {
    return this.select('ORDER BY number DESC LIMIT 1')[0] ?? null;
  }

  private put(head: Head, isWhole: boolean): void {
    writeHead(this.out, head);
    this.sql.run('INSERT OR REPLACE INTO blocks VALUES (?, ?, ?)', head.number, Number(isWhole), this.out.seal());
  }

  private select(clause: string, ...values: number[]): Head[] {
    const rows = this.sql.all<[Uint8Array]>(`SELECT data FROM blocks ${clause}`, ...values);
    return rows.map(([data]) => readHead(new ByteReader(data)));
  }
}
