import { defineConfig } from 'vitest/config';

// Time-outs only end a test that hangs, so they are generous enough for a busy machine.
const patience = { testTimeout: 120_000, hookTimeout: 120_000, expect: { poll: { timeout: 60_000, interval: 25 } } };

// Tests that start many processes run one file at a time, after the others.
const alone = { ...patience, fileParallelism: false, sequence: { groupOrder: 1 } };

// The long tests of pure logic and of scale, which gain little from a run on a second version of Node.
const LONG = ['test/simulation/**', '**/{model,market,million}.test.ts'];
// These cluster tests reach what versions of Node differ in: sockets, TLS, signals, files and child processes.
const RUNTIME = '{three-nodes,tls,failover,restarts,data-dir,webhooks,demo}';
const skipped = process.env.SKIP_LONG_TESTS ? LONG : [];
const clusters = process.env.SKIP_LONG_TESTS ? RUNTIME : '*';

export default defineConfig({
  // Vite would pick graphql's ES build, while Node gives Mercurius the CommonJS one, and the two do not mix.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/cluster/**', 'test/interop/**', ...skipped],
          maxWorkers: '100%',
          ...patience,
        },
      },
      { extends: true, test: { name: 'cluster', include: [`test/cluster/**/${clusters}.test.ts`], ...alone } },
      { extends: true, test: { name: 'interop', include: ['test/interop/**/*.test.ts'], ...alone } },
    ],
  },
});
