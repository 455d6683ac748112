import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Child, freePort } from '../../scripts/devnet/index.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** What `npm run demo` runs, for the tests of a file. */
export function useDemo() {
  const demo = {};
  let child;
  beforeAll(async () => {
    const args = ['--import', 'tsx', 'scripts/demo.ts', '--port', String(await freePort())];
    child = new Child('the demo', process.execPath, args, { cwd: root });
    demo.url = await child.waitFor((line) => /(http:\S+)\/v1\/stat/.exec(line)?.[1]);
    demo.token = await child.waitFor((line) => /Token +(0x\w+)/.exec(line)?.[1]);
  });
  afterAll(() => child?.stop());
  return demo;
}

/** Runs an example as a user would. `printed` gives the groups of the first line that matches. */
export function runExample(command, file, ...args) {
  const child = new Child(file, command, [`examples/${file}`, ...args], { cwd: root });
  onTestFinished(() => child.stop());
  return { exited: child.exited, printed: (pattern) => child.waitFor((line) => line.match(pattern)?.slice(1)) };
}
