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
