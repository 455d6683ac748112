import { expect, test } from 'vitest';
import { approvalOf } from '../../web/dashboard/tokens/asked.js';
import type { StoryTx } from '../../web/dashboard/tx/story.js';
import { verdictOf } from '../../web/dashboard/tx/verdict.js';
import { seen, story, storyTx, transfer } from './story-tx.js';

const mined = (success: boolean | null, fields: Partial<StoryTx> = {}) =>
  storyTx({
    hash: 'mined',
    pool: 'confirmed',
    maxPriorityFeePerGas: '200',
    inclusion: { blockNumber: '7', blockHash: 'block', index: 0, confirmations: 1, final: false, success },
    transfers: success === false ? [] : [transfer({ executed: success === true })],
    ...fields,
  });

const CANCEL = { to: 'alice', input: '0x', selector: null, transfers: [] };
const OTHER = { input: '0xa9059cbb01' };
const replaced = storyTx({ pool: 'dropped', dropReason: 'REPLACED', replacedBy: 'mined' });
const outbid = storyTx({ replacedBy: 'rival', blocker: 'OUTBID_BY_RIVAL' });
const dropped = (dropReason: StoryTx['dropReason']) => storyTx({ pool: 'dropped', dropReason });

const verdict = (tx: StoryTx, successor: StoryTx | null) => verdictOf(story(tx, { successor }));

test.each<[string, string, StoryTx, StoryTx | null, string]>([
  ['mined', 'The payment went through', mined(true), null, 'made'],
  ['reverted', 'The payment failed', mined(false), null, 'void'],
  ['mined without a receipt', 'Mined, with an unknown result', mined(null), null, 'asked'],
  ['ignored by its token', 'Mined, with no sign of the payment', mined(true, { transfers: [] }), null, 'asked'],
  ['another call', 'The transaction went through', mined(true, { selector: '0x095ea7b3' }), null, 'made'],
  ['a creation', 'The deployment failed', mined(false, { to: '0x' }), null, 'void'],
  ['a cancel', 'The cancel went through', mined(true, { ...CANCEL, replaces: 'hash' }), null, 'asked'],
  ['pending', 'The payment is waiting', storyTx(), null, 'asked'],
  ['blocked', 'The payment is stuck', storyTx({ blocker: 'NONCE_GAP' }), null, 'asked'],
  ['sped up', 'The payment went through', replaced, mined(true), 'made'],
  ['sped up after a drop', 'The payment went through', dropped('DISCARDED'), mined(true), 'made'],
  ['sped up and reverted', 'The payment failed', replaced, mined(false), 'void'],
  ['sped up without a receipt', 'Mined, with an unknown result', replaced, mined(null), 'asked'],
  ['being sped up', 'The payment is waiting', outbid, storyTx({ hash: 'rival' }), 'asked'],
  ['cancelled', 'The payment was cancelled', replaced, mined(true, CANCEL), 'void'],
  ['being cancelled', 'The payment is being cancelled', outbid, storyTx(CANCEL), 'asked'],
  ['replaced by another payment', 'The payment was replaced', replaced, mined(true, OTHER), 'void'],
  ['replaced by one that cannot be found', 'It was replaced', replaced, null, 'asked'],
  ['discarded', 'The payment was dropped', dropped('DISCARDED'), null, 'asked'],
  ['beaten unseen', 'Another transaction used its nonce', dropped('NONCE_USED'), null, 'asked'],
  ['lost with its source', 'Its fate is unknown', dropped('SOURCE_LOST'), null, 'asked'],
])('%s: "%s"', (_, title, tx, successor, progress) => {
  expect(verdict(tx, successor)).toMatchObject({ title, progress });
});

test('a rival that does something else lends its block, and never its transfers', () => {
  const rival = mined(true, OTHER);
  expect(verdict(replaced, rival)).toMatchObject({ decider: rival, transfers: replaced.transfers });
});

const ORIGINAL = { ...seen(0), maxPriorityFeePerGas: '50' };
const late = (fields: Partial<StoryTx> = {}) => ({ ...replaced, ...seen(1), ...fields });

test.each<[string, Partial<StoryTx>]>([
  ['replaced by a speed-up, which was mined', seen(2)],
  ['replaced by a speed-up, which was mined', {}],
  ['This speed-up was not needed. The original was mined', ORIGINAL],
  ['A copy at another price was mined', { ...ORIGINAL, ...seen(2) }],
  ['A copy at another price was mined', { ...ORIGINAL, sightings: [] }],
  ['A copy at another price was mined', seen(0)],
])('a mined copy is told by its price and its time: "%s"', (text, fields) => {
  expect(verdict(late(), mined(true, fields)).text).toContain(text);
});

test.each<[string, StoryTx, string]>([
  ['The cancel came too late: the payment went through', mined(true, ORIGINAL), 'made'],
  ['The cancel did not work: the payment went through', mined(true, { ...ORIGINAL, sightings: [] }), 'made'],
  ['The cancel came too late', mined(false, ORIGINAL), 'void'],
  ['The cancel came too late', mined(null, ORIGINAL), 'asked'],
  ['The cancel has not worked', storyTx(ORIGINAL), 'asked'],
])('a cancel that lost tells of the payment: "%s"', (title, target, progress) => {
  expect(verdict(late(CANCEL), target)).toMatchObject({ title, progress, transfers: target.transfers });
});

test('another payment that lost to the original came too late, and moved nothing', () => {
  expect(verdict(late(OTHER), mined(true, ORIGINAL))).toMatchObject({
    title: 'The payment came too late',
    progress: 'void',
  });
});

test.each<[StoryTx['dropReason'], string]>([
  ['DISCARDED', 'The payment was dropped'],
  ['SOURCE_LOST', 'Its fate is unknown'],
  ['NONCE_USED', 'Another transaction used its nonce'],
])('a dropped payment whose speed-up ended as %s: "%s"', (reason, title) => {
  const tx = { ...dropped('DISCARDED'), replacedBy: 'rival' };
  expect(verdictOf(story(tx, { replacedBy: dropped(reason) })).title).toBe(title);
});

const word = (hex: string) => hex.padStart(64, '0');
const BOB = 'b0'.repeat(20);

test('a reverted payment that no pool had is read from its input', () => {
  const { transfers } = verdict(mined(false, { input: `0xa9059cbb${word(BOB)}${word('ff')}` }), null);
  expect(transfers).toEqual([transfer({ to: `0x${BOB}`, amount: '255' })]);
  expect(verdict(mined(false), null).transfers).toEqual([]);
});

test('an approval is called one, and is known to have no limit', () => {
  const approve = (amount: string) =>
    storyTx({ selector: '0x095ea7b3', input: `0x095ea7b3${word(BOB)}${word(amount)}` });
  expect(verdict(approve('5'), null).title).toBe('The approval is waiting');
  expect(approvalOf(approve('5'))).toMatchObject({ allowance: { to: `0x${BOB}`, amount: '5' }, isUnlimited: false });
  expect(approvalOf(approve('f'.repeat(64)))?.isUnlimited).toBe(true);
});
