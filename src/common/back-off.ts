/**
 * The wait after so many failures in a row. It doubles each time, less up to half so that callers fall out of step.
 * `chance` is from 0 to 1, and 0 gives the full wait every time.
 */
export function backOff(failures: number, first: number, longest: number, chance = Math.random()): number {
  return Math.min(first * 2 ** (failures - 1), longest) * (1 - chance / 2);
}
