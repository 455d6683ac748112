import { decodeText, SettingsError } from '../../config/index.js';

/** How the files begin that people take for a CSV, and what to do with each. */
const BINARY_FORMATS = [
  ['504b0304', 'is a workbook or a ZIP archive; save the sheet as CSV, or unpack it'],
  ['d0cf11e0', 'is an Excel workbook; save the sheet as CSV'],
  ['1f8b', 'is compressed with gzip; unpack it'],
  ['255044462d', 'is a PDF; export the addresses as CSV'],
] as const;

/** The text of a file, with `\n` for each line break. Text in a legacy code page keeps its ASCII, and so its addresses. */
export function textOf(bytes: Buffer, name: string): string {
  const start = bytes.toString('hex', 0, 8);
  const format = BINARY_FORMATS.find(([signature]) => start.startsWith(signature));
  if (format !== undefined) throw new SettingsError(`${name} ${format[1]}.`);

  const text = decodeText(bytes);
  if (text.includes('\0')) throw new SettingsError(`${name} is not a text file; save it as CSV in UTF-8 or UTF-16.`);
  return text.replace(/\r\n?/g, '\n');
}
