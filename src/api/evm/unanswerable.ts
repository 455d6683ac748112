import { ApiError } from '../errors.js';

/** The same transactions on the same head would meet it again, so it is kept as an answer is. */
export class Unanswerable extends ApiError {}

export function cannotSimulate(why: string): Unanswerable {
  return new Unanswerable('CANNOT_SIMULATE', `it cannot be simulated: ${why}`);
}

export function tooLarge(why: string): Unanswerable {
  return new Unanswerable('LIMIT_EXCEEDED', `it is too large to simulate: ${why}`);
}
