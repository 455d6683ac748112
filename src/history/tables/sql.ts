import { DatabaseSync, type DatabaseSyncInstance, type StatementSyncInstance } from '@photostructure/sqlite';

type Value = number | string | Uint8Array | null;

interface Options {
  readonly readOnly?: boolean;
  readonly timeout?: number;
  /** Called before each prepared statement, and may throw. */
  readonly check?: () => void;
}

/** A connection that prepares each statement once, and gives rows as tuples. */
export class Sql {
  private readonly connection: DatabaseSyncInstance;
  private readonly statements = new Map<string, StatementSyncInstance>();
  private readonly check: (() => void) | undefined;

  constructor(location: string, { check, ...options }: Options = {}) {
    this.connection = new DatabaseSync(location, options);
    this.check = check;
  }

  exec(statements: string): void {
    this.connection.exec(statements);
  }

  /** Returns the id of the last row that was inserted. */
  run(text: string, ...values: Value[]): number {
    return Number(this.prepared(text).run(...values).lastInsertRowid);
  }

  all<Row extends Value[]>(text: string, ...values: Value[]): Row[] {
    return this.prepared(text).all(...values);
  }

  row<Row extends Value[]>(text: string, ...values: Value[]): Row | undefined {
    return this.all<Row>(text, ...values)[0];
  }

  numbers(text: string, ...values: Value[]): number[] {
    return this.all<[number]>(text, ...values).map(([number]) => number);
  }

  number(text: string, ...values: Value[]): number | null {
    return this.row<[number | null]>(text, ...values)?.[0] ?? null;
  }

  transaction<T>(work: () => T): T {
    this.run('BEGIN');
    try {
      const result = work();
      this.run('COMMIT');
      return result;
    } finally {
      if (this.connection.isTransaction) this.exec('ROLLBACK');
    }
  }

  close(): void {
    if (this.connection.isOpen) this.connection.close();
  }

  private prepared(text: string): StatementSyncInstance {
    this.check?.();
    let statement = this.statements.get(text);
    if (statement === undefined) {
      statement = this.connection.prepare(text);
      statement.setReturnArrays(true);
      this.statements.set(text, statement);
    }
    return statement;
  }
}
