import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** The tests outside test/cluster that `npm test` has no time for: simulations, scale, crashes and long faults. */
const SLOW = [
  'test/simulation/**/*',
  'test/**/{model,market,million}',
  'test/upstream/{blindness,chain,endpoints,feeds,rate-limits,snapshots,stuck-server,verdicts}',
  'test/upstream/{incomplete-blocks,late-receipts,missing-blocks,sick-endpoint}',
  'test/mesh/{bad-links,deploy,direct,healing,joining,replication}',
  'test/{api/fast-paths,node/start-node,pool/outcomes}',
  'test/history/{crashes,files}',
  'test/commands/{admin,export,run}',
  'test/client/{client,history,lists}',
].map((pattern) => `${pattern}.test.ts`);

/** The cluster that `npm test` runs. */
const MESH = 'test/cluster/three-nodes.test.ts';
const CLUSTER = ['test/cluster/**/*.test.ts'];
const INTEROP = ['test/{interop,guides}/**/*.test.ts'];

function project(name: string, options: object) {
  // Time-outs only end a test that hangs, so they are generous enough for a busy machine.
  const patience = { testTimeout: 400_000, hookTimeout: 400_000, expect: { poll: { timeout: 120_000, interval: 25 } } };
  return {
    // Vite would pick graphql's ES build, while Node gives Mercurius the CommonJS one, and the two do not mix.
    resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
    test: { name, ...patience, ...options },
  };
}

// A test spends much of its time waiting, so more files run at once than there are cores.
const light = { maxWorkers: Math.min(8, 2 * availableParallelism()) };
// Each of these files starts many processes, so they run after the others, and fewer at once.
const heavy = { maxWorkers: 2, sequence: { groupOrder: 1 } };

export default defineConfig({
  test: {
    globalSetup: 'test/support/build-first.ts',
    projects: [
      project('unit', { ...light, include: ['test/**/*.test.ts'], exclude: [...SLOW, ...CLUSTER, ...INTEROP] }),
      project('mesh', { ...light, include: [MESH] }),
      project('slow', { ...light, include: SLOW }),
      project('cluster', { ...heavy, include: CLUSTER, exclude: [MESH] }),
      project('interop', { ...heavy, include: INTEROP }),
    ],
  },
});
