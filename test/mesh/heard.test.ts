import { expect, test } from 'vitest';
import { Heard } from '../../src/mesh/heard.js';

test('a node that keeps coming and going has its oldest absences forgotten, and cursors from then refused', () => {
  let now = 1_000_000;
  const heard = new Heard([], () => now);
  const level = () => heard.level({ peer: 'a', boot: 1, version: 1, began: 0 });
  const returns = [];
  for (let absences = 0; absences < 12; absences++) {
    now += 20_000;
    returns.push(now);
    for (const end = now + 60_000; now < end; now += 2000) level();
  }
  const { absences, since } = heard.of(1);
  expect(absences.map(({ until }) => until)).toEqual(returns.slice(-8));
  expect(since).toBe(returns.at(-9) + 30_000);
});

test.each([
  ['keeps its cursors if memory reaches back to its start', -1000, false],
  ['costs the cursors from before what memory has', 1000, true],
])('on a busy chain, an absence %s', (_, offset, isCut) => {
  const began = 1_000_000_000;
  let now = began;
  const heard = new Heard(
    [],
    () => now,
    () => (now > began ? began + offset : 0),
  );
  heard.level({ peer: 'a', boot: 1, version: 1, began: 0 });
  const { since } = heard.of(1);
  now += 120_000;
  heard.level({ peer: 'a', boot: 1, version: 2, began: 0 });
  expect(heard.of(1).since).toBe(isCut ? began + offset : since);
});
