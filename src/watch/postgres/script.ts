import { PATIENCE } from '../limits.js';
import type { Script } from '../tables/database.js';
import { Secret, type Value } from '../tables/sql.js';

// A script goes as one simple query with its values written in. The server reads all of it before it begins, and needs
// nothing more from us in order to commit. With bound parameters it would wait for our next message, locks in hand,
// and none of its time limits ends that wait.

export const CHANNEL = 'mempool_mesh';
export const READ_VERSION = "SELECT value FROM mempool_mesh_counters WHERE name = 'version'";
/** Every statement is written for an index. Just after an import, the planner would read a whole list for each page. */
const PLANNING = ['enable_seqscan', 'enable_bitmapscan', 'jit'].map((setting) => `SET LOCAL ${setting} = off`);

export interface Query {
  readonly text: string;
  /** How many results come before the first statement's. The last of them is the tables' version. */
  readonly skipped: number;
  /** To be set with `secretsQueryOf`, in a transaction that is then still open and holds no lock. */
  readonly secrets: string[];
}

const settingOf = (number: number) => `'mempool_mesh.secret_${number}'`;

/** Base64 has no quote or backslash, so no value can be read as SQL, whatever the server's settings. */
const bytesOf = ({ buffer, byteOffset, length }: Uint8Array) =>
  `decode('${Buffer.from(buffer, byteOffset, length).toString('base64')}', 'base64')`;

export const beginningOf = ({ kind }: Script): string =>
  kind === 'read' ? 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY' : 'BEGIN ISOLATION LEVEL READ COMMITTED';

export const secretsQueryOf = (secrets: readonly string[]): string =>
  `SELECT ${secrets.map((_, index) => `set_config(${settingOf(index + 1)}, $${index + 1}, true) IS NULL`).join(', ')}`;

export function queryOf(script: Script): Query {
  const secrets: string[] = [];
  const write = (value: Value): string => {
    if (value === null) return 'NULL';
    if (typeof value === 'number') return `(${value})`;
    if (typeof value === 'string') return `convert_from(${bytesOf(Buffer.from(value))}, 'UTF8')`;
    return value instanceof Secret ? `current_setting(${settingOf(secrets.push(value.text))})` : bytesOf(value);
  };
  const statements = script.statements.map((statement) => statement.render(write));
  const opening = [
    ...(secrets.length === 0 ? [beginningOf(script)] : []),
    // Set for each transaction, because a pooler may refuse them for a connection or pass them on to another client.
    `SET LOCAL statement_timeout = ${Math.ceil(PATIENCE + (script.morePatience ?? 0))}`,
    ...PLANNING,
    ...(script.kind === 'change' ? [`NOTIFY ${CHANNEL}`] : []),
    READ_VERSION,
  ];
  const after = script.readAfter === undefined ? [] : [script.readAfter.render(write)];
  return { text: [...opening, ...statements, 'COMMIT', ...after].join(';\n'), skipped: opening.length, secrets };
}
