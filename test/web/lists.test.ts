import { expect, test } from 'vitest';
import { standingOfEvent, standingOfTx } from '../../web/dashboard/lists/standing.js';
import { tipOf } from '../../web/dashboard/lists/tip.js';
import { knownSize } from '../../web/dashboard/overview/known-size.js';

const waiting = { pool: 'pending', inclusion: null, dropReason: null, blocker: null, expectedBlock: null };

test.each([
  ['SPEEDUP', 'Replaced', 'by a mined copy'],
  ['CANCEL', 'Cancelled', 'by its sender'],
  ['OTHER', 'Replaced', 'other one mined'],
])('the loser to a mined %s is told without a claim about which paid more', (kind, word, detail) => {
  const tx = { ...waiting, pool: 'dropped', dropReason: 'REPLACED' };
  expect(standingOfEvent({ kind: 'DROPPED', tx, replacement: { kind } })).toEqual({ word, detail, tone: 'replaced' });
});

test.each(['pending', 'queued'])('an outbid transaction of the %s pool is listed as replaced', (pool) => {
  const standing = standingOfTx({ ...waiting, pool, blocker: 'OUTBID_BY_RIVAL' });
  expect(standing).toEqual({ word: 'Replaced', tone: 'replaced', detail: 'outbid' });
});

test('a fee cap under the base fee leaves no tip, which is not a tip of zero', () => {
  const tx = { maxFeePerGas: '10', maxPriorityFeePerGas: '3' };
  expect(['-1', '0', '2'].map((effectiveTip) => tipOf({ ...tx, effectiveTip }))).toEqual([null, '0', '2']);
  expect(['11', '10', '8', '0'].map((baseFee) => tipOf(tx, baseFee))).toEqual([null, '0', '2', '3']);
});

test('only a healthy node knows that a pool is empty', () => {
  expect(knownSize(0, { healthy: true })).toBe(0);
  expect(knownSize(0, { healthy: false })).toBeNull();
  expect(knownSize(4, { healthy: false })).toBe(4);
});
