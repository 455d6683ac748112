import { expect, test } from 'vitest';
import type { Story, StoryTx } from '../../web/dashboard/tx/story.js';
import { verdictOf } from '../../web/dashboard/tx/verdict.js';
import { storyTx, transfer } from './story-tx.js';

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

const verdict = (tx: StoryTx, successor: StoryTx | null) => {
  const story: Story = { tx, successor, isLost: false, replaces: null, replacedBy: null, events: null };
  return verdictOf(story);
};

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

test('a cheaper copy that was mined is not called a speed-up', () => {
  expect(verdict(replaced, mined(true)).text).toContain('a speed-up');
  expect(verdict(replaced, mined(true, { maxPriorityFeePerGas: '50' })).text).toContain('a copy at another price');
});
