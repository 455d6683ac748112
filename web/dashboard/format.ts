// One locale for all, so that a decimal point in an amount is never taken for a thousands separator.
const LOCALE = 'en-US';
const whole = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const fourDigits = new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 4 });
const compact = new Intl.NumberFormat(LOCALE, { notation: 'compact', maximumSignificantDigits: 3 });
const clock = new Intl.DateTimeFormat(LOCALE, { timeStyle: 'medium', hourCycle: 'h23' });

const GWEI = 1e9;
const ETHER = 1e18;
/** Below this fraction of a unit an amount is mostly zeros, and the next smaller unit reads better. */
const SMALLEST = 1e-4;

const MS_PER: Record<string, number> = { h: 3_600_000, m: 60_000, s: 1000, ms: 1, µs: 1e-3, ns: 1e-6 };

const METHODS: Record<string, string> = {
  '0xa9059cbb': 'transfer',
  '0x095ea7b3': 'approve',
  '0x23b872dd': 'transferFrom',
  '0xd0e30db0': 'deposit',
  '0x2e1a7d4d': 'withdraw',
  '0x7ff36ab5': 'swap',
  '0x18cbafe5': 'swap',
  '0x38ed1739': 'swap',
};

export const rounded = (value: number) => (Math.abs(value) >= 1000 ? whole : fourDigits).format(value);

/** Groups thousands, with every digit kept. */
export const count = (value: number | bigint | string) => whole.format(BigInt(value));

export const shortCount = (value: number) => compact.format(value);

export const counted = (value: number, noun: string) => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

export const percent = (fraction: number) => `${whole.format(fraction * 100)}%`;

/** The bare number, for a column or an axis that names the unit once. */
export const inGwei = (wei: string) => rounded(Number(wei) / GWEI);

export function gwei(wei: string): string {
  const size = Math.abs(Number(wei));
  return size > 0 && size < GWEI * SMALLEST ? `${count(wei)} wei` : `${inGwei(wei)} Gwei`;
}

export function ether(wei: string): string {
  const size = Number(wei);
  return size > 0 && size < ETHER * SMALLEST ? gwei(wei) : `${rounded(size / ETHER)} ETH`;
}

/** How `to` differs from `from`, such as `+12.5%`. Null if `from` is zero. */
export function change(from: string, to: string): string | null {
  if (Number(from) === 0) return null;
  const tenths = Math.round((Number(to) / Number(from) - 1) * 1000);
  return `${tenths < 0 ? '−' : '+'}${rounded(Math.abs(tenths) / 10)}%`;
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.floor(ms)} ms`;
  if (ms < 10_000) return `${Math.floor(ms / 100) / 10} s`;
  const seconds = Math.floor(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes === 0) return `${seconds} s`;
  if (hours === 0) return `${minutes} min ${seconds % 60} s`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/** A time ahead of the browser's clock reads as just now. */
export function age(at: number, now: number): string {
  const seconds = Math.floor((now - at) / 1000);
  return seconds < 1 ? 'just now' : `${duration(seconds * 1000)} ago`;
}

/** Milliseconds in a Go duration such as `1m10.5s`. */
export function parseDuration(text: string): number {
  let ms = 0;
  for (const [, amount, unit = ''] of text.matchAll(/([\d.]+)(h|ms|m|s|µs|ns)/g)) {
    ms += Number(amount) * (MS_PER[unit] ?? 0);
  }
  return ms;
}

export const timeOfDay = (at: string | number) => clock.format(new Date(at));

const calendar = new Intl.DateTimeFormat(LOCALE, { dateStyle: 'medium' });

export const dateAndTime = (at: string) => `${calendar.format(new Date(at))}, ${timeOfDay(at)}`;

export const shortHex = (hex: string) => `${hex.slice(0, 6)}…${hex.slice(-4)}`;

export const capital = (words: string) => words.charAt(0).toUpperCase() + words.slice(1);

/** `NONCE_GAP` and `pending` become `Nonce gap` and `Pending`. */
export const label = (name: string) => capital(name.toLowerCase().replaceAll('_', ' '));

/** What a transaction does, in a word. The API gives `0x` as the recipient of a contract creation. */
export function action({ to, selector }: { to: string; selector: string | null }): string {
  if (to === '0x') return 'deploy';
  return selector === null ? 'send' : (METHODS[selector] ?? selector);
}
