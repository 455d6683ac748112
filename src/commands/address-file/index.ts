import { SettingsError } from '../../config/index.js';
import { addressesIn, faultOf, holdsRow, isAddress, isAttempt, isHash, isNearAddress } from './cells.js';
import { type Layout, layoutOf } from './layout.js';
import { type Row, type Table, tableOf } from './rows.js';
import { SPACE } from './separator.js';
import { textOf } from './text.js';

export interface AddressFile {
  /** In lower case, and each only once. */
  readonly addresses: string[];
  /** Sentences about what was passed over, and might have been meant. */
  readonly notes: string[];
}

const ADDRESS_LENGTH = 42;
const MAX_NAMED_LINES = 5;

/**
 * Reads the addresses of a file as people export them. Every address in it is taken, pointed to in a note, or in a
 * column that `column` left out. Otherwise it throws. `name` is what to call the file in a message.
 */
export function readAddressFile(bytes: Buffer, name: string, column?: string): AddressFile {
  const table = tableOf(textOf(bytes, name), name);
  if (table.rows.length === 0) throw new SettingsError(`${name} is empty.`);
  const uncommented = { ...table, rows: table.rows.filter((row) => !isComment(row, table.separator)) };
  const rows = column === undefined ? aligned(uncommented) : uncommented.rows;
  const layout = layoutOf(rows, name, column);
  const addresses = addressesOf(rows, layout, name);

  const firstLine = rows[layout.start]?.line ?? 0;
  const above = table.rows.filter(({ line }) => line < firstLine);
  const isLeftOut = (text: string) => addressesIn(text).some((address) => !addresses.has(address.toLowerCase()));
  const isInNote = (cell: string) => cell.length > ADDRESS_LENGTH && isLeftOut(cell);
  const mentions = table.rows.filter((row) => {
    if (row.line < firstLine || isComment(row, table.separator)) return row.cells.some(isLeftOut);
    // Whoever chose a column knows of the others.
    return column === undefined && row.cells.some(isInNote);
  });

  const mixed = mentions.find(({ line, cells }) => line >= firstLine && cells.some(holdsRow));
  if (mixed !== undefined) {
    throw new SettingsError(
      `Line ${mixed.line} of ${name} has a further address behind another separator; ` +
        'put it on a line of its own, or leave it out by giving --column.',
    );
  }

  const notes: string[] = [];
  if (above.length > 0) notes.push(`Passed over ${linesOf(above)} of ${name}, above the first address.`);
  if (mentions.length > 0) {
    notes.push(`Left out the addresses in titles, comments or notes on ${linesOf(mentions)} of ${name}.`);
  }
  return { addresses: [...addresses], notes };
}

/** Not `#12`, which numbers a row, and not a header that begins with the column `#`. */
function isComment({ cells }: Row, separator: string): boolean {
  if (!/^#(?!\d|n\/a|\w+[!?]$)/i.test(cells[0] ?? '')) return false;
  return separator === SPACE || cells.slice(1).every((cell) => cell === '');
}

/** Brings the addresses into one column, where the file has no real columns. */
function aligned({ rows, separator }: Table): readonly Row[] {
  const [first] = rows;
  // One line of nothing but addresses, with no header, is a list.
  if (rows.length === 1 && first?.cells.every((cell) => cell === '' || (/^0x/i.test(cell) && !isHash(cell)))) {
    return first.cells.filter(Boolean).map((cell) => ({ line: first.line, cells: [cell] }));
  }
  // Between spaces, a name of two words moves the address that follows it.
  if (separator !== SPACE || rows.some(({ cells }) => isNearAddress(cells[0] ?? ''))) return rows;
  return rows.map(({ line, cells }) => {
    const found = cells.findIndex(isNearAddress);
    const at = found < 0 ? cells.findIndex(isAttempt) : found;
    return { line, cells: [cells.slice(0, at).join(SPACE), ...cells.slice(at)] };
  });
}

function addressesOf(rows: readonly Row[], { column, header, start }: Layout, name: string): Set<string> {
  const addresses = new Set<string>();
  const bad: Row[] = [];
  for (const row of rows.slice(start)) {
    const cell = row.cells[column] ?? '';
    if (isAddress(cell)) addresses.add(cell.toLowerCase());
    // Files that were joined repeat their header.
    else if (row.cells.join() !== header?.cells.join()) bad.push(row);
  }

  const [first, ...rest] = bad;
  if (first !== undefined) {
    const others = rest.filter(({ line }) => line !== first.line);
    const more = others.length === 0 ? '' : ` Also mend ${linesOf(others)}.`;
    throw new SettingsError(`Line ${first.line} of ${name} ${faultOf(first.cells[column] ?? '')}.${more}`);
  }
  if (addresses.size === 0) throw new SettingsError(`${name} has no addresses.`);
  return addresses;
}

function linesOf(rows: readonly Row[]): string {
  const named = rows.slice(0, MAX_NAMED_LINES).map(({ line }) => String(line));
  const more = rows.length > named.length ? [`${(rows.length - named.length).toLocaleString('en-US')} more`] : [];
  return `${rows.length === 1 ? 'line' : 'lines'} ${new Intl.ListFormat('en-GB').format([...named, ...more])}`;
}
