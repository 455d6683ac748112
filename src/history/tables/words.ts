import { ByteReader, ByteWriter, present } from '../codec/bytes.js';
import type { Sql } from './sql.js';

const CACHED = 4096;
const SWEPT_AT_ONCE = 512;

interface Word {
  readonly id: number;
  lastSeq: number;
}

/**
 * Numbers the texts that many events repeat. A word goes once no event is left from the stretch in which it was used.
 * One that has left the cache simply gets a second number.
 */
export class Words {
  private readonly out = new ByteWriter();
  private readonly byText = new Map<string, Word>();
  private readonly byId = new Map<number, string>();
  private readonly used = new Set<Word>();

  constructor(private readonly sql: Sql) {}

  /** For the event numbered `seq`. */
  idOf(text: string, seq: number): number {
    let word = this.byText.get(text);
    if (word === undefined) {
      this.out.hex(text);
      word = { id: this.sql.run('INSERT INTO words VALUES (NULL, ?1, ?1, ?2)', seq, this.out.seal()), lastSeq: seq };
      if (this.byText.size === CACHED) this.byText.clear();
      this.byText.set(text, word);
    }
    word.lastSeq = seq;
    this.used.add(word);
    return word.id;
  }

  textOf(id: number): string {
    let text = this.byId.get(id);
    if (text === undefined) {
      text = new ByteReader(present(this.sql.row<[Uint8Array]>('SELECT data FROM words WHERE id = ?', id))[0]).hex();
      if (this.byId.size === CACHED) this.byId.clear();
      this.byId.set(id, text);
    }
    return text;
  }

  flush(): void {
    for (const { id, lastSeq } of this.used) this.sql.run('UPDATE words SET last_seq = ? WHERE id = ?', lastSeq, id);
    this.used.clear();
  }

  /** One slice, of the words after this id. Returns where the next begins, or null after the last. */
  sweep(after: number, prunedThrough: number): number | null {
    const query = 'SELECT id, first_seq FROM words WHERE id > ? ORDER BY id LIMIT ?';
    const rows = this.sql.all<[number, number]>(query, after, SWEPT_AT_ONCE);
    const last = rows.findLast(([, firstSeq]) => firstSeq <= prunedThrough)?.[0];
    if (last === undefined) return null;
    const gone = this.sql.all<[Uint8Array]>(
      `DELETE FROM words WHERE id > ? AND id <= ?
         AND NOT EXISTS (SELECT 1 FROM events WHERE seq BETWEEN first_seq AND last_seq) RETURNING data`,
      after,
      last,
    );
    for (const [data] of gone) this.byText.delete(new ByteReader(data).hex());
    return last;
  }
}
