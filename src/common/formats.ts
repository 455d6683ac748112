// How values are written for people. Durations and prices are as harmony writes them.

const MILLISECONDS_IN: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
};

/** Milliseconds, from a Go duration such as `1m10s100ms`. Null if it is not one, or is negative. */
export function parseDuration(text: string): number | null {
  const unsigned = text.replace(/^\+/, '');
  if (unsigned === '0') return 0;
  let [total, length] = [0, 0];
  for (const [part, amount, unit = ''] of unsigned.matchAll(/(\d+(?:\.\d*)?|\.\d+)(ns|[uµμm]s|[smh])/gy)) {
    total += Number(amount) * (MILLISECONDS_IN[unit] ?? Number.NaN);
    length += part.length;
  }
  return length > 0 && length === unsigned.length && Number.isFinite(total) ? total : null;
}

/** As Go prints a duration, to the millisecond. */
export function formatDuration(milliseconds: number): string {
  const total = Math.max(0, Math.round(milliseconds));
  if (total === 0) return '0s';
  if (total < 1000) return `${total}ms`;
  const seconds = `${(total % 60_000) / 1000}s`;
  const minutes = Math.floor(total / 60_000);
  if (minutes === 0) return seconds;
  return minutes < 60 ? `${minutes}m${seconds}` : `${Math.floor(minutes / 60)}h${minutes % 60}m${seconds}`;
}

export function gweiOf(wei: bigint | number): number {
  return Number(wei) / 1e9;
}

/** Up to 10 significant digits. */
export function formatGwei(wei: bigint): string {
  const gwei = Number(gweiOf(wei).toPrecision(10));
  // JavaScript would write these with an exponent.
  const isTiny = gwei > 0 && gwei < 1e-6;
  return `${isTiny ? gwei.toFixed(9).replace(/0+$/, '') : gwei} Gwei`;
}

export function formatTime(time: number): string {
  return new Date(time).toISOString();
}

const MAX_QUOTED = 80;

/** A client's own value, short and escaped, for an error message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}
