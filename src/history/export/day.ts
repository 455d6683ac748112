import { setTimeout } from 'node:timers/promises';
import { formatTime } from '../../common/formats.js';
import type { SavedTx } from '../../pool/index.js';
import { formatOf, openToPeek, openToRead } from '../disk/files.js';
import { readJournal } from '../disk/journal.js';
import { JOURNAL } from '../limits.js';
import { Tables } from '../tables/index.js';
import { Progress } from '../tables/progress.js';
import { FORMAT, type Identity, identityOf } from '../tables/schema.js';
import type { Sql } from '../tables/sql.js';

const DAY = 86_400_000;
const PAGE = 256;
/** A shorter silence between two runs is an ordinary restart. */
const WORTH_TELLING = 60_000;
const FOLD_WAIT = { longest: 2 * JOURNAL.period, step: 50 };

type Place = [firstSeen: number, id: number];

interface Page {
  readonly places: Place[];
  readonly page: SavedTx[];
}

/** Reads the transactions that were first seen on one day, from a file that a node may be writing. */
export class DayReader {
  readonly identity: Identity;
  private readonly sql: Sql;
  private readonly end: number;

  constructor(
    private readonly path: string,
    private readonly start: number,
  ) {
    this.end = start + DAY;
    this.sql = open(path);
    try {
      const format = formatOf(this.sql);
      if (format === 0) throw new Error('it is empty');
      if (format > FORMAT) throw new Error(`it is from a later release (format ${format})`);
      this.identity = identityOf(this.sql);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Gives a running node time to fold in what it has written so far. Returns whether the tables have it all. */
  async catchUp(signal: AbortSignal): Promise<boolean> {
    const folded = () => new Progress(this.sql).packets;
    const packets = folded();
    const goal = packets + readJournal(this.path, { id: this.identity.id, packets }).length;
    for (let waited = 0; folded() < goal && waited < FOLD_WAIT.longest; waited += FOLD_WAIT.step) {
      await setTimeout(FOLD_WAIT.step, undefined, { signal });
    }
    return folded() >= goal;
  }

  count(): number {
    return (
      this.sql.number('SELECT count(*) FROM txs WHERE first_seen >= ? AND first_seen < ?', this.start, this.end) ?? 0
    );
  }

  /** When the events that it has begin and end, or null if it has none. */
  reach(): [first: number, last: number] | null {
    const first = this.sql.number('SELECT at FROM events ORDER BY seq LIMIT 1');
    return first === null ? null : [first, new Progress(this.sql).time];
  }

  /** By when they were first seen. Each page is a short read of its own, so the write-ahead log is never held. */
  *pages(): Generator<SavedTx[], void> {
    for (let after: Place | undefined = [this.start, 0]; after !== undefined; ) {
      const { places, page }: Page = this.pageAfter(after);
      yield page;
      after = places.at(-1);
    }
  }

  /** Sentences about the parts of the day that the file may lack. Ask last, since pruning goes on. */
  holes(): string[] {
    const { keptSince, time } = new Progress(this.sql);
    const holes = keptSince > this.start ? [`The history is whole only from ${formatTime(keptSince)}.`] : [];
    const runs = this.sql.all<[number, number]>('SELECT began, ended FROM runs ORDER BY last_seq');
    for (const [index, [began]] of runs.entries()) {
      const ended = runs[index - 1]?.[1] ?? began;
      if (Math.min(began, this.end) - Math.max(ended, this.start) < WORTH_TELLING) continue;
      holes.push(
        `The node stopped between ${formatTime(ended)} and ${formatTime(began)}, and has no events from then.`,
      );
    }
    if (time < this.end) holes.push(`The history ends at ${formatTime(time)}, before the day does.`);
    return holes;
  }

  close(): void {
    this.sql.close();
  }

  private pageAfter([time, id]: Place): Page {
    const select = (condition: string, ...values: number[]) =>
      this.sql.all<Place>(`SELECT first_seen, id FROM txs WHERE ${condition} ORDER BY 1, 2 LIMIT ${PAGE}`, ...values);
    return this.sql.transaction(() => {
      const ties = select('first_seen = ? AND id > ?', time, id);
      const places = ties.length > 0 ? ties : select('first_seen > ? AND first_seen < ?', time, this.end);
      const { txs } = new Tables(this.sql);
      return { places, page: places.flatMap(([, each]) => txs.whole(each) ?? []) };
    });
  }
}

function open(path: string): Sql {
  const sql = openToRead(path);
  try {
    sql.number('PRAGMA user_version');
    return sql;
  } catch {
    // SQLite cannot make its side files in a folder that is read-only, such as a backup's.
    sql.close();
    return openToPeek(path);
  }
}
