// `npm run build`: compiles src/ and bundles web/ into dist/.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** tsc leaves the output of a deleted source behind. Emptying dist/ instead would break a demo that runs from it. */
function removeOrphans(): void {
  for (const file of readdirSync(join(ROOT, 'dist'), { recursive: true, encoding: 'utf8' })) {
    const source = file.replace(/\.(js|d\.ts)$/, '.ts');
    const isCompiled = source !== file && !/^web[\\/]/.test(file);
    if (isCompiled && !existsSync(join(ROOT, 'src', source))) rmSync(join(ROOT, 'dist', file));
  }
}

const { status } = spawnSync(process.execPath, [TSC, '-p', 'tsconfig.build.json'], { cwd: ROOT, stdio: 'inherit' });
if (status !== 0) process.exit(1);
removeOrphans();
await import('./build-web.js');
