import { quote } from '../common/formats.js';
import { isHex } from '../tx/index.js';

// Where harmony has words for a mistake, the message begins with them.

/** The message is meant for whoever gave the input. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(
    /** `notFound` and `unavailable` are for input that names something stored. */
    readonly fault: 'malformed' | 'tooLarge' | 'notFound' | 'unavailable',
    message: string,
  ) {
    super(message);
  }
}

/** An argument that may be left out or given as null. */
export type Optional<T> = T | null | undefined;

function hexReader(name: string, digits: number): (text: string) => string {
  return (text) => {
    const lower = text.toLowerCase();
    if (text.length === 2 + digits && isHex(lower)) return lower;
    throw new InputError('malformed', `invalid ${name}: ${quote(text)} is not 0x and ${digits} hex digits`);
  };
}

export const readAddress = hexReader('address', 40);
export const readHash = hexReader('txHash', 64);
export const readSelector = hexReader('selector', 8);

export function readCount(name: string, count: number): number {
  if (count < 1) throw new InputError('malformed', `bad argument: ${name} is ${count}, and must be at least 1`);
  return count;
}
