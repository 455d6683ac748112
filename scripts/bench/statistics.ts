/** The nearest-rank percentile. `share` runs from 0 to 1. */
export function percentile(values: readonly number[], share: number): number {
  const value = values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)];
  if (value === undefined) throw new Error('nothing was measured');
  return value;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** The median of one field over several runs. */
export function medianOf<Field extends string>(runs: readonly Record<Field, number>[], field: Field): number {
  return median(runs.map((run) => run[field]));
}
