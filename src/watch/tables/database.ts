import type { Row } from './row.js';
import type { Sql } from './sql.js';

/** One transaction. It is sent whole, so a node that freezes can never leave it open with its locks. */
export interface Script {
  /** Calls about one topic never wait for a connection that the other is using. */
  readonly topic: 'lists' | 'webhooks';
  /**
   * A `read` sees one moment. A `change` survives a power cut, and other nodes are told of it. An `upkeep` need only
   * survive the end of the process.
   */
  readonly kind: 'read' | 'change' | 'upkeep';
  readonly statements: readonly Sql[];
  /** Read after the commit. A long answer can wait for its reader, and must hold no lock meanwhile. */
  readonly readAfter?: Sql;
  /** Only such a script can put something in an empty store. The others need no file to be made. */
  readonly creates?: boolean;
  /** Milliseconds, for a large change. */
  readonly morePatience?: number;
}

/** Where SQLite and PostgreSQL differ. */
export interface Dialect {
  /** The store's clock, in milliseconds. */
  readonly now: Sql;
  /** An aggregate that makes `Records` of rows of the table of addresses. */
  readonly records: Sql;
  /** A query that gives each of these packed addresses once, as `address`. */
  unpack(addresses: Uint8Array): Sql;
}

export interface Database {
  readonly dialect: Dialect;
  /** Why the latest change failed, if reading may work all the same. */
  readonly writeFault: string | null;
  /** The rows of each statement, then those of `readAfter`. Rejects with an `InputError` that is `unavailable`. */
  run(script: Script): Promise<Row[][]>;
  /** Calls that are under way fail, and so do all later ones. */
  close(): Promise<void>;
}
