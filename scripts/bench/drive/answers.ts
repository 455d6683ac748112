import type { Summary } from '../workload/stream.js';
import { GWEI, type PoolName } from '../workload/traffic.js';

// The documents that the benchmark sends, and what their answers must be.

export interface Query {
  body: string;
  /** Throws if the answer is wrong. */
  check(answer: Buffer): void;
}

export interface TxRow {
  hash: string;
  from: string;
  to: string;
  nonce: string;
  value: string;
  gasPriceGwei: number;
  pool: string;
}

/** Each of these is in harmony's API too. */
export const FIELDS = '{ hash from to nonce value gasPriceGwei pool }';

export function rowOf({ hash, from, to, nonce, value, cap }: Summary): TxRow {
  return { hash, from, to: to ?? '0x', nonce: String(nonce), value, gasPriceGwei: cap / GWEI, pool: 'pending' };
}

export function dataOf<Data>(answer: Buffer): Data {
  const { data, errors }: { data?: Data; errors?: unknown } = JSON.parse(answer.toString());
  if (!data || errors) throw new Error(`a query failed: ${answer.toString('utf8', 0, 500)}`);
  return data;
}

export function checkRows(rows: readonly (TxRow | null)[], txs: readonly Summary[]): void {
  // A price has 10 significant digits, and the workload keeps recipients in lower case.
  const textOf = (row: TxRow | null) =>
    row && [row.hash, row.from, row.to.toLowerCase(), row.nonce, row.value, row.pool].join(' ');
  const matches = (tx: Summary, row: TxRow | null | undefined) =>
    row && textOf(row) === textOf(rowOf(tx)) && Math.abs((row.gasPriceGwei * GWEI) / tx.cap - 1) < 1e-9;
  if (rows.length === txs.length && txs.every((tx, index) => matches(tx, rows[index]))) return;
  throw new Error(`wrong answer: ${JSON.stringify(rows)}, in place of ${JSON.stringify(txs.map(rowOf))}`);
}

function queryOf<Found>(query: string, variables: object, check: (found: Found) => void): Query {
  return {
    body: JSON.stringify({ query, variables }),
    check: (answer) => check(dataOf<{ found: Found }>(answer).found),
  };
}

export function byHash(tx: Summary): Query {
  const query = `query ($hash: String!) { found: tx(hash: $hash) ${FIELDS} }`;
  return queryOf<TxRow | null>(query, { hash: tx.hash }, (row) => checkRows([row], [tx]));
}

/** The same question, with a directive that lets everything through. */
export function withDirective({ body, check }: Query): Query {
  const { query, variables }: { query: string; variables: object } = JSON.parse(body);
  const conditional = query
    .replace('query (', 'query ($all: Boolean!, ')
    .replace(FIELDS, `@include(if: $all) ${FIELDS}`);
  return { body: JSON.stringify({ query: conditional, variables: { ...variables, all: true } }), check };
}

export function bySender(txs: Summary[]): Query {
  const query = `query ($addr: String!) { found: pendingFrom(addr: $addr) ${FIELDS} }`;
  return queryOf<TxRow[]>(query, { addr: txs[0]?.from }, (rows) => checkRows(rows, txs));
}

/** What a query may find in a pool that changes while it runs: all that `stayed`, and any of the `others`. */
export interface Expected<T> {
  stayed: readonly T[];
  others: readonly T[];
}

export const unchanging = <T>(stayed: readonly T[]): Expected<T> => ({ stayed, others: [] });

export function between<T>(before: readonly T[], after: readonly T[], keyOf: (item: T) => string): Expected<T> {
  const [earlier, later] = [new Set(before.map(keyOf)), new Set(after.map(keyOf))];
  return {
    stayed: before.filter((item) => later.has(keyOf(item))),
    others: [...before.filter((item) => !later.has(keyOf(item))), ...after.filter((item) => !earlier.has(keyOf(item)))],
  };
}

/** `expected` covers the dearest transactions, and is called only when the answers are checked. */
export function topTen(expected: () => Expected<Summary>): Query {
  return queryOf<TxRow[]>(`{ found: topXPendingWithHighGasPrice(x: 10) ${FIELDS} }`, {}, (rows) => {
    const { stayed, others } = expected();
    const present = [...stayed, ...others.filter((tx) => rows.some((row) => row.hash === tx.hash))];
    checkRows(rows, present.sort((a, b) => b.cap - a.cap).slice(0, 10));
  });
}

export function wholePool(pool: PoolName, expected: () => Expected<string>): Query {
  return queryOf<TxRow[]>(`{ found: ${pool}WithMoreThan(x: 0) ${FIELDS} }`, {}, (rows) => {
    const { stayed, others } = expected();
    const unexplained = new Set(rows.map((row) => row.hash));
    const repeated = rows.length - unexplained.size;
    const missing = stayed.filter((hash) => !unexplained.delete(hash)).length;
    for (const hash of others) unexplained.delete(hash);
    if (missing + repeated + unexplained.size === 0) return;
    throw new Error(`wrong ${pool} pool: ${missing} missing, ${repeated} repeated, ${unexplained.size} unknown`);
  });
}
