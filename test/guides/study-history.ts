import { expect } from 'vitest';
import { eventually } from './reader.js';

const DAY = 86_400_000;

/** The cells of a printed table, without its header. */
const rowsOf = ({ lines }) => lines.slice(1).map((line) => line.split(/ {2,}/));

export async function studyHistory(reader, demo) {
  await eventually(async () => {
    // The export is of today, so it needs some blocks after midnight, and must not run into the next one.
    const now = Date.now();
    expect(DAY - (now % DAY)).toBeGreaterThan(30_000);
    const { blocks } = await demo.client.query('{ blocks(first: 6) { time } }');
    expect(blocks.filter(({ time }) => Date.parse(time) > now - (now % DAY))).toHaveLength(6);
  });
  const exported = await reader.run('export today');
  await reader.sees(exported, '.parquet: ', { figuresVary: true });

  for (const name of ['sql.js', 'waits.sql', 'sources.sql']) reader.save(name);
  const waits = await reader.run('waits.sql');
  await reader.sees(waits, 'median_wait_s', { figuresVary: true });
  const [high, low] = rowsOf(waits).map(([, seen, mined]) => mined / seen);
  expect(high).toBeGreaterThan(low);

  const sources = await reader.run('sources.sql');
  await reader.sees(sources, 'seen_first', { figuresVary: true });
  const sightings = rowsOf(sources).reduce((sum, [, seen]) => sum + Number(seen), 0);
  expect(exported.output).toContain(`: ${sightings.toLocaleString('en-US')} sightings`);
}
