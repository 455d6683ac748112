import { AuditRows } from './audits.js';
import { Blocks } from './blocks.js';
import { Bodies } from './bodies.js';
import { EventRows } from './events.js';
import { Progress } from './progress.js';
import { Revisions } from './revisions.js';
import type { Sql } from './sql.js';
import { TxRows } from './txs.js';
import { Words } from './words.js';

/** Long work, which yields wherever other work may come between. No SQL transaction spans a yield. */
export type Job<T = void> = Generator<void, T>;

/** They keep parts of the file in memory, so they must not be used again after a statement has failed. */
export class Tables {
  readonly progress: Progress;
  readonly blocks: Blocks;
  readonly bodies: Bodies;
  readonly words: Words;
  readonly events: EventRows;
  readonly txs: TxRows;
  readonly revisions: Revisions;
  readonly audits: AuditRows;

  constructor(readonly sql: Sql) {
    this.progress = new Progress(sql);
    this.blocks = new Blocks(sql);
    this.bodies = new Bodies(sql);
    this.words = new Words(sql);
    this.events = new EventRows(sql, this.bodies, this.words);
    this.txs = new TxRows(sql, this.bodies, this.events);
    this.revisions = new Revisions(sql);
    this.audits = new AuditRows(sql);
  }

  /** Makes all of a change or none of it. */
  change<T>(work: () => T): T {
    return this.sql.transaction(() => {
      const result = work();
      this.txs.flush();
      this.events.flush();
      this.words.flush();
      this.progress.save();
      return result;
    });
  }
}
