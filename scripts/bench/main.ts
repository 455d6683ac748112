import { untilInterrupted } from '../devnet/until-interrupted.js';
import { now } from './clock.js';
import { startEthereum } from './ethereum/index.js';
import { MEASURES, type Measure } from './measures/index.js';
import { whatIsMissing } from './needs.js';
import { FLAGS_HELP, type Options, parseOptions } from './options.js';
import { formatFailure, formatRow, hardware, TABLE_HEAD } from './report.js';
import { Trial } from './trial.js';

// The table goes to standard output, a row at a time; progress and failures go to standard error.

function help(): string {
  const measures = MEASURES.map(({ name, about }) => `  ${name.padEnd(20)}${about}`);
  return ['Usage: npm run bench -- [flags]', '', FLAGS_HELP, '', 'Measures:', ...measures].join('\n');
}

function choose({ measures, other }: Options): Measure[] {
  if (measures === null) {
    if (other !== null) return MEASURES.filter(({ name }) => name === 'compare');
    return MEASURES.filter(({ name, needs, onlyByName }) => {
      const missing = whatIsMissing(needs);
      if (missing !== null) console.error(`${name} is not run: ${missing}`);
      return missing === null && !onlyByName;
    });
  }
  return measures.map((name) => {
    const measure = MEASURES.find((known) => known.name === name);
    if (measure) return measure;
    throw new Error(`--measure has "${name}", not one of ${MEASURES.map((known) => known.name).join(', ')}`);
  });
}

/** A wrong answer or a server that ends fails this measure alone. Returns whether it gave figures. */
async function run(measure: Measure, size: number, options: Options): Promise<boolean> {
  const start = now();
  let trial: Trial | undefined;
  try {
    const missing = whatIsMissing(measure.needs);
    if (missing !== null) throw new Error(missing);
    trial = new Trial(options, size, await startEthereum(size, { ...options.workload, mix: measure.mix ?? 'mainnet' }));
    for (const row of await measure.run(trial)) console.log(formatRow(row, size));
    console.error(`${measure.name} at ${size} took ${Math.round((now() - start) / 1000)} s`);
    return true;
  } catch (error) {
    console.log(formatFailure(measure.name, size));
    console.error(`${measure.name} at ${size} failed: ${error instanceof Error ? error.message : error}`);
    for (const server of (await trial?.describeServers()) ?? []) console.error(server);
    return false;
  } finally {
    await trial?.stop();
  }
}

await untilInterrupted(async (signal) => {
  // Every process that the benchmark has started ends with it.
  signal.addEventListener('abort', () => process.exit(130));
  const options = parseOptions(process.argv.slice(2));
  if (options.help) return console.log(help());
  if (process.platform !== 'linux') throw new Error('the benchmark needs Linux: it reads CPU and memory from /proc');
  const measures = choose(options);

  const scaled = options.scale < 1 ? ` Scaled down to ${options.scale}: these are not the benchmark's figures.` : '';
  console.log(`${hardware()}. Seed ${options.workload.seed}, medians of ${options.repeats}.${scaled}\n\n${TABLE_HEAD}`);
  let failures = 0;
  for (const measure of measures) {
    for (const size of options.sizes ?? measure.sizes) {
      if (!(await run(measure, size, options))) failures++;
    }
  }
  if (failures > 0) throw new Error(`${failures} of the measures failed`);
});
