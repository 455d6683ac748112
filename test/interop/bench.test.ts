import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, test } from 'vitest';
import { MEASURES } from '../../scripts/bench/measures/index.js';
import { whatIsMissing } from '../../scripts/bench/needs.js';
import { expectFigures } from '../support/bench.js';

const cacheDir = mkdtempSync(join(tmpdir(), 'bench-cache-'));
afterAll(() => rmSync(cacheDir, { recursive: true }));

for (const { name, needs } of MEASURES.filter(({ needs }) => needs)) {
  // A copy without the repository's history cannot build the first release.
  const lacksRelease = needs.includes('release') && whatIsMissing(['release']) !== null;
  test.skipIf(lacksRelease)(`the benchmark gives figures for ${name}, at a tiny size`, { timeout: 300_000 }, () =>
    expectFigures(cacheDir, [name]),
  );
}
