import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import type { Transfer } from '../../src/client/types.js';
import { mainTransfer } from '../../web/dashboard/tokens/main-transfer.js';
import { quantityOf } from '../../web/dashboard/tokens/quantity.js';
import {
  MAX_TOKENS,
  RETRY_MS,
  SILENT_MS,
  type Token,
  TokenDirectory,
} from '../../web/dashboard/tokens/token-directory.js';
import { transfer } from './story-tx.js';

test.each<[Partial<Transfer>, number | null, string, string]>([
  [{ amount: '1250500000' }, 6, '1,250.5', '1,250.5'],
  [{ amount: '12345678' }, 6, '12.35', '12.345678'],
  [{ amount: '0' }, 18, '0', '0'],
  [{ amount: '1' }, 18, '<0.000001', '0.000000000000000001'],
  [{ amount: '1' }, 255, '<0.000001', `0.${'0'.repeat(254)}1`],
  [{ amount: '42000000000' }, 0, '42B', '42,000,000,000'],
  [{ amount: `1${'0'.repeat(77)}` }, 18, '1.00e59', `100${',000'.repeat(19)}`],
  [{ amount: '1500' }, null, '1,500 raw units', '1,500 raw units'],
  [{ standard: 'ERC721', tokenId: '12345678901' }, 18, 'NFT #1234…8901', 'NFT #12345678901'],
  [{ standard: 'ERC1155', amount: '3', tokenId: '7' }, 18, '3 × #7', '3 × #7'],
  [{ standard: 'UNKNOWN', amount: '2500000' }, 6, '2.5', '2.5'],
  [{ standard: 'UNKNOWN', amount: '77' }, 0, 'amount or NFT 77', 'amount or NFT 77'],
  [{ standard: 'UNKNOWN', amount: '77' }, null, 'amount or NFT 77', 'amount or NFT 77'],
])('%o with %s decimals reads as %s', (fields, decimals, short, exact) => {
  expect(quantityOf(transfer(fields), decimals)).toEqual({ short, exact });
});

test("of several transfers, a row shows the sender's first that moves something", () => {
  const [empty, others, own] = [transfer({ amount: '0' }), transfer({ from: 'pool' }), transfer({ amount: '2' })];
  expect(mainTransfer([empty, others, own], 'alice')).toBe(own);
  expect(mainTransfer([empty, others], 'alice')).toBe(others);
  expect(mainTransfer([empty], 'alice')).toBe(empty);
});

describe('the directory of tokens', () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  const named = async (addresses: string[]): Promise<Token[]> => addresses.map((symbol) => ({ symbol, decimals: 6 }));
  const addresses = (length: number) => Array.from({ length }, (_, index) => `token ${index}`);

  test('asks once for each token on the screen, 50 at a time, and never for a row that has gone', async () => {
    const load = vi.fn(named);
    const directory = new TokenDirectory(load);
    const onChange = vi.fn();
    directory.watch('gone', onChange)();
    for (const address of [...addresses(60), ...addresses(60)]) directory.watch(address, () => onChange());
    await vi.advanceTimersByTimeAsync(10 * SILENT_MS);

    expect(load.mock.calls.map(([asked]) => asked)).toEqual([addresses(50), addresses(60).slice(50)]);
    expect(onChange).toHaveBeenCalledTimes(120);
    expect(directory.get('token 59')).toEqual({ symbol: 'token 59', decimals: 6 });
  });

  test('a flood of new tokens costs two requests a second, and pushes out those not shown for longest', async () => {
    const load = vi.fn(named);
    const directory = new TokenDirectory(load);
    directory.watch('shown', () => {});
    const flood = addresses(4 * MAX_TOKENS);
    for (let from = 0; from < flood.length; from += 40) {
      const stops = flood.slice(from, from + 40).map((address) => directory.watch(address, () => {}));
      await vi.advanceTimersByTimeAsync(250);
      for (const stop of stops) stop();
    }
    expect(load.mock.calls.length).toBeLessThanOrEqual(50);
    expect(flood.filter((address) => directory.get(address))).toHaveLength(MAX_TOKENS - 1);
    expect([directory.get('token 0'), directory.get('shown')?.symbol]).toEqual([undefined, 'shown']);
  });

  test.each([
    ['a failure', () => Promise.reject(new Error('down')), RETRY_MS],
    ['a contract that says nothing', async () => [{ symbol: null, decimals: null }], SILENT_MS],
  ])('asks again some time after %s', async (_, firstAnswer, wait) => {
    const directory = new TokenDirectory(vi.fn(named).mockImplementationOnce(firstAnswer));
    directory.watch('USDC', () => {});
    await vi.advanceTimersByTimeAsync(wait - 1);
    expect(directory.get('USDC')).toEqual({ symbol: null, decimals: null });
    await vi.advanceTimersByTimeAsync(1000);
    expect(directory.get('USDC')).toEqual({ symbol: 'USDC', decimals: 6 });
  });
});
