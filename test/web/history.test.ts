import { expect, test } from 'vitest';
import { extendHistory } from '../../web/dashboard/overview/history.js';

const samples = (...seconds) => seconds.map((second) => ({ at: new Date(second * 1000).toISOString() }));

test("another node's samples extend the chart at both ends, and leave the middle alone", () => {
  expect(extendHistory(samples(10, 15, 20), samples(7, 12, 17, 22))).toEqual(samples(7, 10, 15, 20, 22));
});

test('a node that has just restarted does not wipe the chart', () => {
  expect(extendHistory(samples(10, 15), samples())).toEqual(samples(10, 15));
  expect(extendHistory(samples(10, 15), samples(40))).toEqual(samples(10, 15, 40));
});

test('samples more than half an hour before the newest are let go', () => {
  expect(extendHistory(samples(10, 15, 20), samples(1815))).toEqual(samples(15, 20, 1815));
});
