import { expect, onTestFinished } from 'vitest';
import { Child } from '../../scripts/devnet/child.js';

/** Runs the benchmark at a size that only shows that it works. */
export async function tinyBench(cacheDir, ...flags) {
  const tiny = ['--size', '300', '--nodes', '2', '--repeats', '1', '--scale', '0.02', '--cache', cacheDir];
  const child = new Child('bench', process.execPath, ['--import', 'tsx', 'scripts/bench/main.ts', ...tiny, ...flags]);
  onTestFinished(() => child.stop());
  const { code } = await child.exited;
  return { code, output: child.output };
}

export async function expectFigures(cacheDir, names, ...flags) {
  const { code, output } = await tinyBench(cacheDir, '--measure', names.join(), ...flags);
  expect(code, output).toBe(0);
  expect([...output.matchAll(/^(\S+) at 300 took/gm)].map(([, name]) => name)).toEqual(names);
  expect(output).not.toMatch(/NaN|did not finish/);
}
