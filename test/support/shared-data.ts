import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A folder of recorded public blocks and pool replies. Tests that read it are skipped without it. */
export const dataDir = process.env.MEMPOOL_MESH_TEST_DATA;

export const readData = (path) => readFileSync(join(dataDir, path), 'utf8');
