import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { CLI } from '../devnet/node-process.js';
import { RELEASE_CLI } from '../devnet/release.js';
import type { Command } from './drive/server.js';
import { STALL_PROBE } from './drive/stall-probe.js';
import { DEFAULT_WORKLOAD } from './ethereum/index.js';
import { FULL_SIZE, type Workload } from './workload/stream.js';

export interface Options {
  help: boolean;
  /** Null where each has its default. */
  measures: string[] | null;
  sizes: number[] | null;
  meshSizes: number[];
  repeats: number;
  scale: number;
  patienceMs: number;
  workload: Workload;
  product: Command;
  release: Command;
  other: Command | null;
}

/** A smaller pool has too few senders to query while it churns. */
const MIN_SIZE = 200;

export const FLAGS_HELP = `\
  --measure NAME,...  the measures to run (default: all, or only "compare" with --against)
  --size N,...        pool sizes, where "full" is ${FULL_SIZE} (default: each measure's own)
  --nodes N,...       mesh sizes for "mesh-bytes" (default: 3,8,16)
  --repeats N         the runs of which each figure is the median (default: 3)
  --against COMMAND   a shell command that starts another server with harmony's API
  --node-flag=FLAG    a flag for the product's Node, such as --cpu-prof; may be repeated
  --cache DIR         where the workload and profiles are kept (default: .cache/bench)
  --seed TEXT         the workload's seed (default: ${DEFAULT_WORKLOAD.seed})
  --patience SECONDS  how long any one step may take (default: 300)
  --scale FRACTION    shrinks durations and counts, to check that it runs (default: 1)`;

export function parseOptions(args: string[]): Options {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    args,
    options: {
      help: { type: 'boolean', default: false },
      measure: text,
      size: text,
      nodes: { ...text, default: '3,8,16' },
      repeats: { ...text, default: '3' },
      against: text,
      'node-flag': { ...text, multiple: true, default: [] },
      cache: { ...text, default: DEFAULT_WORKLOAD.cacheDir },
      seed: { ...text, default: DEFAULT_WORKLOAD.seed },
      patience: { ...text, default: '300' },
      scale: { ...text, default: '1' },
    },
  });
  const scale = Number(values.scale);
  if (!(scale > 0 && scale <= 1)) throw new Error(`--scale is "${values.scale}", not a number above 0 and up to 1`);
  const cacheDir = resolve(values.cache);
  // A server's working directory is removed with it, so Node's profiles must go elsewhere.
  const nodeFlags = [`--diagnostic-dir=${join(cacheDir, 'profiles')}`, STALL_PROBE, ...values['node-flag']];
  const sizeOf = (size: string) => (size === 'full' ? FULL_SIZE : wholeNumber('size', size, MIN_SIZE));
  return {
    help: values.help,
    measures: values.measure?.split(',') ?? null,
    sizes: values.size?.split(',').map(sizeOf) ?? null,
    meshSizes: values.nodes.split(',').map((nodes) => wholeNumber('nodes', nodes, 2)),
    repeats: wholeNumber('repeats', values.repeats, 1),
    scale,
    patienceMs: 1000 * wholeNumber('patience', values.patience, 1),
    workload: { seed: values.seed, mix: 'mainnet', cacheDir },
    product: { name: 'mempool-mesh', file: process.execPath, args: [...nodeFlags, CLI] },
    release: { name: 'the first release', file: process.execPath, args: [RELEASE_CLI] },
    other: values.against ? { name: 'the other server', file: 'sh', args: ['-c', values.against] } : null,
  };
}

function wholeNumber(flag: string, text: string, least: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`--${flag} has "${text}", not a whole number of at least ${least}`);
}
