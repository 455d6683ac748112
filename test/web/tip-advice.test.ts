import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gwei } from '../../web/dashboard/format.js';
import type { StoryTx } from '../../web/dashboard/tx/story.js';
import { type Market, tipAdviceFor } from '../../web/dashboard/tx/tip-advice.js';
import { storyTx } from './story-tx.js';

const market = (tip: number, fields: Partial<Market> = {}): Market => ({
  feeEstimate: {
    nextBaseFee: '300',
    levels: [{ confidence: 90, maxPriorityFeePerGas: String(tip), maxFeePerGas: String(600 + tip), hitRate: null }],
  },
  nextBlocks: [{ full: false, lowestTip: '900' }],
  earlier: [],
  ...fields,
});

function needed(fields: Partial<StoryTx>, at: Market) {
  const advice = tipAdviceFor(storyTx(fields), at);
  return advice.kind === 'raise' ? advice.prices.map((price) => price.needed) : advice.kind;
}

const earlier = (expectedBlock: number | null) => ({ earlier: [{ hash: 'before', replacedBy: null, expectedBlock }] });

test.each<[string, Partial<StoryTx>, Market, unknown]>([
  ['the advice', {}, market(700), [700n, 1300n]],
  ['a tenth more of both, if the advice is less', {}, market(101), [110n, 1100n]],
  [
    'more than the least in a full block',
    {},
    market(5, { nextBlocks: [{ full: true, lowestTip: '400' }] }),
    [401n, 1100n],
  ],
  ['twice all three for blobs', { type: 3, maxFeePerBlobGas: '7' }, market(101), [200n, 2000n, 14n]],
  ['one gas price for a legacy transaction', { type: 0, maxFeePerGas: '400' }, market(700), [1000n]],
  ['a cap over the base fee', { blocker: 'FEE_BELOW_BASE', maxFeePerGas: '200' }, market(5), [110n, 710n]],
  ['a tip behind a nonce that is in the next block', {}, market(700, earlier(1)), [700n, 1300n]],
  ['no tip behind a nonce that is not', {}, market(700, earlier(2)), 'earlier'],
  ['no tip behind a low fee', { blocker: 'BEHIND_UNDERPRICED' }, market(700), 'earlier'],
  ['no tip behind a gap', { blocker: 'NONCE_GAP' }, market(700), 'gap'],
  ['no tip without funds', { blocker: 'INSUFFICIENT_FUNDS' }, market(700), 'funds'],
  ['nothing in the next block', { expectedBlock: 1 }, market(200), 'enough'],
  ['the advice for a tip far under it, though there is room', { expectedBlock: 1 }, market(700), [700n, 1300n]],
  ['nothing without fee advice', {}, market(0, { feeEstimate: { nextBaseFee: '0', levels: [] } }), 'no-advice'],
  ['nothing if the tip is not what keeps it out', {}, market(100), 'no-room'],
])('advises %s', (_, fields, at, advice) => {
  expect(needed(fields, at)).toEqual(advice);
});

test('prices that are copied from the page are enough for a replacement', () => {
  const wei = fc.bigInt(0n, 10n ** 14n);
  const copied = (price: bigint) => {
    const [figure, unit] = gwei(String(price)).replaceAll(',', '').split(' ');
    return BigInt(Number(`${figure}e${unit === 'wei' ? 0 : 9}`));
  };
  fc.assert(
    fc.property(wei, wei, (tip, room) => {
      const fields = { maxPriorityFeePerGas: String(tip), maxFeePerGas: String(tip + room), effectiveTip: '0' };
      const [newTip, newCap] = needed(fields, market(1)).map(copied);
      expect(newTip > tip && 10n * newTip >= 11n * tip).toBe(true);
      expect(newCap > newTip && 10n * newCap >= 11n * (tip + room)).toBe(true);
    }),
  );
});
