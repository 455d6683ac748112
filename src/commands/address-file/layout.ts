// Which column of a table has the addresses, and at which row they begin.

import { quote } from '../../common/formats.js';
import { SettingsError } from '../../config/index.js';
import { isAddressHeader, isAttempt, isHash, isNearAddress, mentionsAddress } from './cells.js';
import type { Row } from './rows.js';

export interface Layout {
  /** From 0. */
  readonly column: number;
  readonly header: Row | undefined;
  /** The index of the first row of data. */
  readonly start: number;
}

const MAX_NAMED_COLUMNS = 10;

/** `choice` is a column's name, or its number from 1. */
export function layoutOf(rows: readonly Row[], name: string, choice: string | undefined): Layout {
  const isNumber = choice !== undefined && /^\d+$/.test(choice);
  if (choice !== undefined && !isNumber) return underHeader(rows, name, choice);

  const column = isNumber ? Number(choice) - 1 : onlyColumn(rows, name);
  if (!rows.some(({ cells }) => cells[column] !== undefined)) {
    throw new SettingsError(`${name} has no column ${choice}; they are counted from 1.`);
  }
  return layoutFor(rows, column);
}

function layoutFor(rows: readonly Row[], column: number): Layout {
  const top = topOf(rows);
  const header = headerOf(top, column);
  if (header !== undefined) return { column, header, start: rows.indexOf(header) + 1 };

  // With no header, a title is a row with one cell of plain text.
  const first = top.findIndex((row) => row.cells.some(mentionsAddress) || widthOf(row) > 1);
  return { column, header, start: first < 0 ? top.length : first };
}

const widthOf = ({ cells }: Row) => cells.filter(Boolean).length;

function headerOf(top: readonly Row[], column: number): Row | undefined {
  const worded = top.filter(({ cells }) => /\p{L}/u.test(cells[column] ?? '') && !cells.some(mentionsAddress));
  const last = worded.at(-1);
  const named = worded.findLast(({ cells }) => isAddressHeader(cells[column] ?? ''));
  if (named !== undefined || last === undefined || widthOf(last) === 1) return named ?? last;
  // Titles are narrower than the table, so of two full rows the second is data.
  return worded.find((row) => widthOf(row) >= widthOf(last));
}

/** The rows that may be titles or the header: those above the first that tries to give an address. */
function topOf(rows: readonly Row[]): readonly Row[] {
  const end = rows.findIndex(({ cells }) => cells.some(isAttempt));
  return end < 0 ? rows : rows.slice(0, end);
}

function underHeader(rows: readonly Row[], name: string, choice: string): Layout {
  const isChosen = (cell: string) => cell.toLowerCase() === choice.toLowerCase();
  const header = rows.find(({ cells }) => cells.some(isChosen));
  if (header === undefined) {
    const columns = columnsWith(rows, isNearAddress);
    const hint = columns.size === 0 ? '' : ` Its addresses are in ${describe(rows, columns)}.`;
    throw new SettingsError(`${name} has no column named ${quote(choice)}.${hint}`);
  }
  const column = header.cells.findIndex(isChosen);
  if (column !== header.cells.findLastIndex(isChosen)) {
    throw new SettingsError(`${name} has several columns named ${quote(choice)}; give --column a number.`);
  }
  return { column, header, start: rows.indexOf(header) + 1 };
}

function onlyColumn(rows: readonly Row[], name: string): number {
  const columns = columnsWith(rows, isNearAddress);
  if (columns.size > 1) {
    throw new SettingsError(
      `The column is ambiguous: ${name} has addresses in ${describe(rows, columns)}. ` +
        'Choose one with --column NAME or --column NUMBER, or put each address on a line of its own.',
    );
  }
  // Where no address is even nearly right, the likeliest column still gives an error that names a line.
  const [column] = columns.size > 0 ? columns.keys() : likelyColumns(rows);
  if (column !== undefined) return column;
  const hasHashes = columnsWith(rows, isHash).size > 0;
  throw new SettingsError(`${name} has ${hasHashes ? 'transaction hashes, but ' : ''}no addresses.`);
}

function likelyColumns(rows: readonly Row[]): number[] {
  const tests = [isAddressHeader, mentionsAddress, isAttempt];
  return tests.flatMap((test) => [...columnsWith(rows, (cell) => test(cell) && !isHash(cell)).keys()]);
}

/** The line of each column's first such cell. */
function columnsWith(rows: readonly Row[], test: (cell: string) => boolean): Map<number, number> {
  const columns = new Map<number, number>();
  for (const { line, cells } of rows) {
    cells.forEach((cell, column) => {
      if (!columns.has(column) && test(cell)) columns.set(column, line);
    });
  }
  return columns;
}

function describe(rows: readonly Row[], columns: ReadonlyMap<number, number>): string {
  const named = [...columns].slice(0, MAX_NAMED_COLUMNS).map(([column, line]) => {
    const title = layoutFor(rows, column).header?.cells[column];
    return `column ${column + 1} (${title === undefined ? '' : `${quote(title)}, `}from line ${line})`;
  });
  const more = columns.size > named.length ? [`${columns.size - named.length} more`] : [];
  return new Intl.ListFormat('en-GB').format([...named, ...more]);
}
