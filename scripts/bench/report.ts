import { availableParallelism, cpus, release, totalmem, type } from 'node:os';

/** A bound on the ratio, or with `limit` or `floor`, on the product's figure itself. */
export type Target = { atMost: number } | { atLeast: number } | { limit: number } | { floor: number };

export interface Row {
  measure: string;
  unit: string;
  figure: number;
  /** What the baseline is. */
  against: string;
  /** Null where another server did not get that far. */
  baseline: number | null;
  target?: Target;
}

const COLUMNS = ['Measure', 'Pool size', 'mempool-mesh', 'Baseline', 'Ratio', 'Target', 'Result'];

const lineOf = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
const rounded = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
const amount = (value: number, unit: string): string => `${rounded(value)} ${unit}`.trim();

export const TABLE_HEAD = `${lineOf(COLUMNS)}\n${lineOf(COLUMNS.map(() => '---'))}`;

export function hardware(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory}, ${type()} ${release()}, Node ${process.versions.node}`;
}

export function formatRow(row: Row, size: number): string {
  const { measure, unit, figure, against, baseline } = row;
  const ratio = baseline ? figure / baseline : null;
  return lineOf([
    measure,
    size.toLocaleString('en-US'),
    amount(figure, unit),
    `${baseline === null ? 'did not finish' : amount(baseline, unit)} (${against})`,
    ratio === null ? '' : rounded(ratio),
    ...judge(row, ratio),
  ]);
}

export function formatFailure(measure: string, size: number): string {
  return lineOf([measure, size.toLocaleString('en-US'), '', '', '', '', '**failed**']);
}

function judge({ target, figure, unit }: Row, ratio: number | null): [target: string, result: string] {
  const verdict = (isMet: boolean) => (isMet ? 'met' : '**missed**');
  if (target === undefined) return ['', ''];
  if ('limit' in target) return [`≤ ${amount(target.limit, unit)}`, verdict(figure <= target.limit)];
  if ('floor' in target) return [`≥ ${amount(target.floor, unit)}`, verdict(figure >= target.floor)];
  if ('atMost' in target) return [`≤ ${target.atMost}`, ratio === null ? '' : verdict(ratio <= target.atMost)];
  return [`≥ ${target.atLeast}`, ratio === null ? '' : verdict(ratio >= target.atLeast)];
}
