import { existsSync } from 'node:fs';
import { CACHED_GETH } from '../devnet/geth.js';
import { RELEASE_CLI } from '../devnet/release.js';

// The programs that some measures run beside the product.

/** A `GETH` that is set is taken at its word, so that a mistake in it fails the measure. */
export const GETH = process.env.GETH || CACHED_GETH;

const PROGRAMS = {
  geth: {
    isThere: GETH !== CACHED_GETH || existsSync(GETH),
    advice: 'it needs geth: set GETH to its path, or run .ci/install/geth.sh',
  },
  release: { isThere: existsSync(RELEASE_CLI), advice: 'it needs the first release: run .ci/install/release.sh' },
};

export type Need = keyof typeof PROGRAMS;

/** What to do about the first of these that is missing, or null if all are there. */
export function whatIsMissing(needs: readonly Need[] = []): string | null {
  return needs.map((need) => PROGRAMS[need]).find(({ isThere }) => !isThere)?.advice ?? null;
}
