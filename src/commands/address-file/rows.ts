import { CsvError, parse } from 'csv-parse/sync';
import { SettingsError } from '../../config/index.js';
import { isNearAddress, unwrap } from './cells.js';
import { SPACE, separatorOf } from './separator.js';

export interface Row {
  /** Where it begins in the file, from 1. */
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Table {
  readonly separator: string;
  readonly rows: readonly Row[];
}

/** Excel's way to name the separator. It pads that line, like any other, when it saves the file again. */
const SEPARATOR_LINE = /^"?sep=([^\n"])"?[\t;,]*(?=\n|$)/i;
/** Rules under a header, Markdown's fences, and the count that psql prints at the end. */
const DECORATION = /^(?:[-=+|:`\s]{3,}|\(\d+ rows?\))?$/;
/** No text file has this character. */
const ROW_END = '\0';

/** The rows that have something in them. */
export function tableOf(whole: string, name: string): Table {
  const text = whole.replace(SEPARATOR_LINE, '');
  const separator = SEPARATOR_LINE.exec(whole)?.[1] ?? separatorOf(text);
  const rows: Row[] = [];
  const cells: string[] = [];
  let [start, line] = [1, 1];

  for (const cell of cellsOf(`${text}\n`, separator, name)) {
    if (cell === ROW_END) {
      if (!cells.every((one) => DECORATION.test(one))) rows.push({ line: start, cells: cells.slice() });
      cells.length = 0;
      start = ++line;
    } else if (cell.includes(ROW_END)) {
      const lines = cell.split(separator + ROW_END + separator);
      if (hasSwallowedRow(lines, separator)) throw openQuote(line, name);
      cells.push(unwrap(lines.join('\n')));
      line += lines.length - 1;
    } else if (cell !== '' || separator !== SPACE) cells.push(unwrap(cell));
  }
  return { separator, rows };
}

/**
 * All the cells, with `ROW_END` after each row's. csv-parse builds an error for each row that is not as wide as the
 * first, even when told to allow it, and under a title a million of them take a minute. So it is given one long row.
 */
function cellsOf(text: string, separator: string, name: string): string[] {
  const bytes = Buffer.from(text.replaceAll('\n', separator + ROW_END + separator));
  try {
    return parse(bytes, { delimiter: separator, record_delimiter: '\n', ltrim: true, relax_quotes: true })[0] ?? [];
  } catch (error) {
    if (!(error instanceof CsvError && error.code === 'CSV_QUOTE_NOT_CLOSED')) throw error;
    throw openQuote(bytes.toString('utf8', 0, Number(error.bytes)).split(ROW_END).length, name);
  }
}

/** A stray quote runs on to the next one, and would hide the rows between them in one cell. */
function hasSwallowedRow(lines: readonly string[], separator: string): boolean {
  return lines.some((line) => line.includes(separator) && line.split(separator).map(unwrap).some(isNearAddress));
}

function openQuote(line: number, name: string): SettingsError {
  return new SettingsError(`Line ${line} of ${name} opens a quote that does not close where its cell ends.`);
}
