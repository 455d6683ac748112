import { type Logger, pino } from 'pino';
import { type Colour, clockOf, escapeControls, type Paint } from './terminal.js';

export interface LineWriter {
  write(line: string): void;
}

/** A shorter secret, such as the password "redis", would match ordinary words and give itself away by the gaps. */
const MIN_HIDDEN_LENGTH = 12;
const LEVEL_COLOURS: Record<string, Colour> = { info: 'green', warn: 'yellow', error: 'red', fatal: 'red' };

/** No part logs a secret on purpose. This catches one that a library or the Ethereum node quotes in an error. */
export function hideSecrets(text: string, secrets: readonly string[]): string {
  return secrets
    .filter((secret) => secret.length >= MIN_HIDDEN_LENGTH)
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
    .reduce((hidden, secret) => hidden.replaceAll(secret, '…'), text);
}

/** A logger that writes JSON lines. */
export function createLog(level: string, secrets: readonly string[], out: LineWriter): Logger {
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    { write: (line) => out.write(`${escapeControls(hideSecrets(line.trimEnd(), secrets))}\n`) },
  );
}

/** Turns the JSON lines into ones for a person. */
export function readable(out: LineWriter, paint: Paint): LineWriter {
  return {
    write(line) {
      const { time, level, msg = '', err, ...fields } = JSON.parse(line);
      const details = Object.entries({ ...fields, error: err?.message ?? err })
        .filter(([, value]) => value !== undefined && !isSaidIn(String(msg), value))
        .map(([name, value]) => `${paint('grey', `${escapeControls(name)}=`)}${escapeControls(textOf(value))}`);
      const label = paint(LEVEL_COLOURS[level] ?? 'grey', String(level).toUpperCase().padEnd(5));
      out.write(
        `${[paint('grey', clockOf(new Date(time))), label, escapeControls(String(msg)), ...details].join(' ')}\n`,
      );
    },
  };
}

const isSaidIn = (message: string, value: unknown): boolean =>
  Array.isArray(value)
    ? value.length > 0 && value.every((item) => isSaidIn(message, item))
    : typeof value === 'string' && message.includes(value);

const textOf = (value: unknown): string =>
  typeof value === 'string' && !/[\s"]/.test(value) ? value : JSON.stringify(value);
