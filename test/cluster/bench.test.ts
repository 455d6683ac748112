import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Transaction } from 'ethers';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { startEthereum } from '../../scripts/bench/ethereum/index.js';
import { FULL_SIZE, split, TxStream } from '../../scripts/bench/workload/stream.js';

const cacheDir = mkdtempSync(join(tmpdir(), 'bench-cache-'));
const workload = { seed: '1', mix: 'mainnet', cacheDir };
afterAll(() => rmSync(cacheDir, { recursive: true }));

const take = (count, changes = {}) =>
  new TxStream({ ...workload, ...changes }, 'pending').take(count).map(({ json }) => JSON.parse(json));

describe('the workload', () => {
  test('has transactions of every type, which ethers finds validly signed', () => {
    const txs = take(4000);
    for (const type of [0, 1, 2, 3, 4]) {
      const ofType = txs.filter((tx) => Number(tx.type) === type).slice(0, 10);
      expect(ofType).not.toEqual([]);
      for (const { hash, from, gas, gasPrice, input, r, s, v, authorizationList, ...fields } of ofType) {
        const tx = Transaction.from({
          ...fields,
          type,
          gasLimit: gas,
          gasPrice: type < 2 ? gasPrice : null,
          data: input,
          signature: { r, s, v },
          authorizationList: authorizationList?.map(({ r, s, yParity, ...rest }) => ({
            ...rest,
            signature: { r, s, yParity: Number(yParity) },
          })),
        });
        expect([tx.hash, tx.from.toLowerCase()]).toEqual([hash, from]);
      }
    }
  });

  test("has mainnet's calldata sizes and harmony's pool sizes", () => {
    const sizes = take(4000)
      .map((tx) => tx.input.length / 2 - 1)
      .sort((a, b) => a - b);
    expect(sizes[2000]).toBe(68);
    expect(sizes[3600] / 1700).toBeCloseTo(1, 0.7);
    expect(sizes.reduce((sum, size) => sum + size) / 4000 / 470).toBeCloseTo(1, 0.7);
    expect(split(FULL_SIZE)).toEqual({ pending: 257_530, queued: 55_278 });
  });

  test('depends on its seed and not on its cache', () => {
    expect(take(5, { cacheDir: join(cacheDir, 'other') })).toEqual(take(5));
    expect(take(5, { seed: '2' })).not.toEqual(take(5));
  });
});

test('the simulated Ethereum node keeps its snapshots, blocks and nonces in step', async () => {
  const ethereum = await startEthereum(300, workload);
  onTestFinished(() => ethereum.stop());
  const { rpcUrl } = await ethereum.call('open');
  const rpc = async (method, ...params) => {
    const response = await fetch(rpcUrl, { method: 'POST', body: JSON.stringify({ id: 1, method, params }) });
    return (await response.json()).result;
  };
  const pooled = async () => {
    const buckets = Object.values(await rpc('txpool_content'));
    return buckets
      .flatMap(Object.values)
      .flatMap(Object.values)
      .map((tx) => tx.hash);
  };

  const before = await pooled();
  await ethereum.call('churn', { mined: 20, discarded: 10 });
  const after = await pooled();
  expect([before.length, after.length]).toEqual([300, 300]);

  const { transactions } = await rpc('eth_getBlockByNumber', 'latest', true);
  const left = before.filter((hash) => !after.includes(hash));
  const found = await Promise.all(left.map((hash) => rpc('eth_getTransactionByHash', hash)));
  expect(found.filter((tx) => tx === null)).toHaveLength(10);
  expect(new Set(found.filter((tx) => tx !== null))).toEqual(new Set(transactions));

  const { from, nonce } = transactions[0];
  const sent = transactions.filter((tx) => tx.from === from).length;
  expect(await rpc('eth_getTransactionCount', from, '0x0')).toBe(nonce);
  expect(Number(await rpc('eth_getTransactionCount', from, '0x1'))).toBe(Number(nonce) + sent);
});
