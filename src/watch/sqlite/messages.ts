import { Secret, type Sql } from '../tables/sql.js';

export interface WorkerData {
  readonly path: string;
  /** The brake's. */
  readonly memory: SharedArrayBuffer;
}

export interface Statement {
  readonly text: string;
  readonly values: readonly (number | string | Uint8Array | null)[];
}

export interface Transaction {
  readonly statements: readonly Statement[];
  readonly isDurable: boolean;
}

/** Without a transaction it closes the file. Requests are answered in order. */
export type Request = Transaction | null;

export type Reply = { readonly answers: unknown[][] } | { readonly error: string };

export function statementOf(sql: Sql): Statement {
  const values: Statement['values'][number][] = [];
  const text = sql.render((value) => {
    values.push(value instanceof Secret ? value.text : value);
    return '?';
  });
  return { text, values };
}
