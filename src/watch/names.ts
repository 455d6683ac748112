import { quote } from '../common/formats.js';
import { InputError } from '../events/index.js';

const NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;

/** `what` is "list" or "webhook". */
export function readName(what: string, text: string): string {
  if (NAME.test(text)) return text;
  throw new InputError(
    'malformed',
    `invalid ${what} name: ${quote(text)} is not 1 to 64 letters, digits, dots, dashes and underscores that begin with a letter or a digit`,
  );
}

export const noSuchList = (name: string): InputError => new InputError('notFound', `there is no list ${quote(name)}`);

/** A database's own order depends on its locale. */
export const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);
