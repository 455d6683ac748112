// Control characters can move a terminal's cursor or forge a line, and the bidirectional ones can reorder it.
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const COLOURS = { red: 31, green: 32, yellow: 33, cyan: 36, grey: 90 } as const;
export type Colour = keyof typeof COLOURS;

/** Makes anybody's text safe to print on one line. Applied to JSON, it leaves JSON of the same meaning. */
export const escapeControls = (text: string): string =>
  text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

export type Paint = (colour: Colour, text: string) => string;

export const painter = (isColoured: boolean): Paint =>
  isColoured ? (colour, text) => `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : (_colour, text) => text;

/** The local time of day. */
export const clockOf = (time: Date): string => time.toTimeString().slice(0, 8);
