import { fileURLToPath } from 'node:url';

/** The `mempool-mesh` command of the first release, where `.ci/install/release.sh` builds it. */
export const RELEASE_CLI = fileURLToPath(new URL('../../.cache/release/dist/cli.js', import.meta.url));
