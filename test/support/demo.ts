import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Child, freePort } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** The groups of the first line that matches, past or future. */
export const printed = (child, pattern) => child.waitFor((line) => line.match(pattern)?.slice(1));

/** What `npm run demo` runs once it has built. */
export function spawnDemo(port, options = {}) {
  const args = ['--import', 'tsx', 'scripts/demo.ts', '--port', String(port)];
  return new Child('the demo', process.execPath, args, { cwd: root, ...options });
}

/** The demo, for the tests of a file: its `process`, its first node's `url`, a `client` and the `token`. */
export function useDemo() {
  const demo = {};
  beforeAll(async () => {
    const child = spawnDemo(await freePort());
    demo.process = child;
    [demo.url] = await printed(child, /(http:\S+)\/v1\/stat/);
    [demo.token] = await printed(child, /Token contract +(0x\w+)/);
    demo.client = new MempoolClient(demo.url);
  });
  afterAll(() => demo.process?.stop());
  return demo;
}

/** Runs a program from the root of the checkout, as a user would, until the test ends. */
export function run(command, ...args) {
  const child = new Child(command, command, args, { cwd: root });
  onTestFinished(() => child.stop());
  return child;
}
