// Text copied from a web page brings these along, and nobody can see them.
const INVISIBLE = /[\u200b\u200e\u200f\u2060\ufeff]/g;
const NO_BREAK_SPACE = /[\u00a0\u202f]/g;
const END_OF_FILE = '\x1a';

/** The text of a file that a person saved, in UTF-8 or UTF-16. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(INVISIBLE, '')
    .replace(NO_BREAK_SPACE, ' ')
    .replaceAll(END_OF_FILE, '');
}

/** Without a byte-order mark, UTF-16 shows in the zero half of the first character, which is nearly always ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
