import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../common/errors.js';
import type { LoggedEvent } from '../events/index.js';
import { type Calls, type JournalPlace, type Status, UNOPENED } from './calls.js';
import { unframe } from './codec/frames.js';
import { type Codec, EVENT, HEAD, pack, REVISION, SAVED_TX, unpack } from './codec/packets.js';
import { Database } from './database.js';
import { isDamage, isFault } from './errors.js';
import { fold } from './fold.js';
import type { Bounds } from './pruner.js';
import { savedRevisions, savedTxs, settledIn } from './restore.js';
import { firstPast } from './search.js';
import type { Job } from './tables/index.js';
import type { Sql } from './tables/sql.js';

/** Where the database lives. */
export interface Medium {
  /** Closes the last connection, if there was one. */
  connect(): Sql;
  /** So that the next connection is to a new database. */
  setAside(cause: string): void;
  /** The journal's packets from this place on. */
  readJournal(place: JournalPlace): Uint8Array[];
  removeJournal(): void;
  bounds(): Bounds & { readonly fileSize: number };
  /** The bytes that it takes on disk, if that can be told. */
  size(): number | null;
}

export type Outcome<T> = { readonly answer: T } | { readonly error: string };

interface Task {
  readonly name: keyof Calls;
  /** Returns whether it is done. */
  step(): boolean;
  fail(error: string): void;
}

type Handlers = { [Name in keyof Calls]: (ask: Calls[Name][0]) => Job<Calls[Name][1]> };

const IN_ORDER: ReadonlySet<keyof Calls> = new Set(['open', 'fold', 'recover', 'noteGap', 'mended', 'keepAudits']);

const placeOf = ({ id, tables }: Database): JournalPlace => ({ id, packets: tables.progress.packets });

/** Carries out calls, a slice for each `step`. Changes go first and in order, and the rest take turns. */
export class Service {
  private current: Database | null = null;
  private status = UNOPENED;
  private bytes: number | null = null;
  private damage: string | null = null;
  private readonly inOrder: Task[] = [];
  private readonly inTurn: Task[] = [];

  constructor(
    private readonly medium: Medium,
    private readonly report: (status: Status) => void,
  ) {}

  get hasWork(): boolean {
    return this.inOrder.length + this.inTurn.length > 0;
  }

  submit<Name extends keyof Calls>(
    name: Name,
    ask: Calls[Name][0],
    settle: (outcome: Outcome<Calls[Name][1]>) => void,
  ): void {
    let job: Job<Calls[Name][1]> | undefined;
    const step = () => {
      job ??= this.handlers[name](ask);
      const result = job.next();
      this.update();
      if (result.done) settle({ answer: result.value });
      return result.done === true;
    };
    (IN_ORDER.has(name) ? this.inOrder : this.inTurn).push({ name, step, fail: (error) => settle({ error }) });
  }

  step(): void {
    const task = this.inOrder.shift() ?? this.inTurn.shift();
    if (task === undefined) return;
    const isInOrder = IN_ORDER.has(task.name);
    try {
      if (task.step()) return;
      if (isInOrder) this.inOrder.unshift(task);
      else this.inTurn.push(task);
    } catch (error) {
      const isOpening = task.name === 'open' || task.name === 'recover';
      const isChange = isInOrder || task.name === 'prune';
      if (isOpening || (this.current !== null && (isChange || isFault(error)))) this.break(error);
      task.fail(messageOf(error));
    }
  }

  private readonly handlers: Handlers = {
    open: () => this.open(),
    recover: () => this.recover(),
    noteGap: ({ gap, blocks }) =>
      this.ask((database) =>
        database.noteGap(
          gap,
          blocks.flatMap((packet) => unpack(HEAD, packet)),
        ),
      ),
    mended: (whole) => this.ask((database) => database.mended(whole)),
    fold: (frames) => fold(this.database.tables, unframe(frames)),
    prune: () => this.prune(),
    keepAudits: (changes) => this.ask(({ tables }) => tables.sql.transaction(() => tables.audits.keep(changes))),

    read: (query) => this.search((database) => database.read(query)),
    page: (query) => this.search((database) => database.page(query)),
    firstPast: (threshold) => this.ask(({ tables }) => firstPast(tables, threshold)),
    tx: (hash) =>
      this.ask((database) =>
        pack(
          SAVED_TX,
          [database.tx(hash)].filter((saved) => saved !== null),
        ),
      ),
    slot: ({ from, nonce }) => this.ask((database) => pack(SAVED_TX, database.slot(from, nonce))),
    eventsOf: (hash) => this.ask((database) => pack(EVENT, database.eventsOf(hash))),
    settledIn: (block) =>
      this.ask(({ tables }) => {
        const settled = settledIn(tables, block);
        return settled && pack(SAVED_TX, settled);
      }),
    audits: ({ before, count }) => this.ask(({ tables }) => tables.audits.summaries(before, count)),
    auditedTxs: ({ blockNumber, blockHash }) => this.ask(({ tables }) => tables.audits.txs(blockNumber, blockHash)),
    savedTxs: this.pager(SAVED_TX, ({ tables }) => savedTxs(tables)),
    savedRevisions: this.pager(REVISION, ({ tables }) => savedRevisions(tables)),
  };

  private get database(): Database {
    if (this.current === null) throw new Error(this.status.fault ?? 'history is not open');
    return this.current;
  }

  private *open(): Job<Calls['open'][1]> {
    const database = yield* this.connect();
    const resumption = yield* database.resume();
    const { blocks, progress } = database.tables;
    const chain = { blocks: pack(HEAD, blocks.all()), finalized: progress.finalized };
    this.current = database;
    return { place: placeOf(database), resumption, chain };
  }

  private *recover(): Job<JournalPlace> {
    this.break(new Error('history is being opened again'), false);
    const database = yield* this.connect();
    yield* database.beginMending();
    this.current = database;
    return placeOf(database);
  }

  private *connect(): Job<Database> {
    if (this.damage !== null) this.medium.setAside(this.damage);
    this.damage = null;
    try {
      return yield* this.catchUp(new Database(this.medium.connect()));
    } catch (error) {
      if (isDamage(error)) throw error;
    }
    // The disk may be too full to fold, and then pruning makes room inside the file.
    const database = new Database(this.medium.connect());
    yield* database.prune(this.medium.bounds());
    return yield* this.catchUp(database);
  }

  private *catchUp(database: Database): Job<Database> {
    yield* fold(database.tables, this.medium.readJournal(placeOf(database)));
    this.medium.removeJournal();
    this.bytes = this.medium.size();
    return database;
  }

  private *prune(): Job {
    const { database } = this;
    const bounds = this.medium.bounds();
    yield* database.prune(bounds);
    yield* database.pruner.shrink(bounds.fileSize);
    this.bytes = this.medium.size();
  }

  /** A job of one slice. */
  private *ask<T>(question: (database: Database) => T): Job<T> {
    yield* [];
    return question(this.database);
  }

  private *search<T extends { entries: LoggedEvent[] }>(search: (database: Database) => Job<T>) {
    const { database } = this;
    const found = yield* search(database);
    const { entries, ...rest } = found;
    return { ...rest, entries: pack(EVENT, entries), keptSince: database.tables.progress.keptSince };
  }

  private pager<T>(codec: Codec<T>, begin: (database: Database) => Iterator<T[], void>): Handlers['savedTxs'] {
    let walk: { database: Database; pages: Iterator<T[], void> } | null = null;
    return ({ isFirst }) =>
      this.ask((database) => {
        if (isFirst) walk = { database, pages: begin(database) };
        if (walk?.database !== database) throw new Error('history was opened again while it was being read');
        const page = walk.pages.next();
        return page.done ? null : pack(codec, page.value);
      });
  }

  /** What the tables have in memory may no longer be what the file has, so all work on them ends. */
  private break(error: unknown, isNews = true): void {
    const fault = messageOf(error);
    if (isDamage(error)) this.damage = fault;
    this.current = null;
    if (isNews) this.publish({ ...this.status, fault });
    for (const task of this.inTurn.splice(0)) task.fail(fault);
  }

  private update(): void {
    if (this.current === null) return;
    const { id, tables, pruner } = this.current;
    const { keptAfter, keptSince } = tables.progress;
    this.publish({ id, keptAfter, keptSince, bytes: this.bytes, isCrowded: pruner.isCrowded, fault: null });
  }

  private publish(status: Status): void {
    if (isDeepStrictEqual(status, this.status)) return;
    this.status = status;
    this.report(status);
  }
}
