import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Transaction } from 'ethers';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { startEthereum } from '../../scripts/bench/ethereum/index.js';
import { MEASURES } from '../../scripts/bench/measures/index.js';
import { FULL_SIZE, split, TxStream } from '../../scripts/bench/workload/stream.js';
import { CLI } from '../../scripts/devnet/node-process.js';
import { expectFigures, tinyBench } from '../support/bench.js';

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

describe('the benchmark, at a tiny size', () => {
  const bench = (...flags) => tinyBench(cacheDir, ...flags);
  const onLinux = test.runIf(process.platform === 'linux');

  onLinux('gives figures for every measure that needs only Node', { timeout: 1_500_000 }, async () => {
    const names = MEASURES.filter(({ needs }) => !needs).map(({ name }) => name);
    await expectFigures(cacheDir, names, '--against', `"${process.execPath}" "${CLI}"`);
  });

  onLinux('fails a server that gives a wrong answer', async () => {
    // It is the product, with every amount a digit too long.
    const tamper = `import { TxRow } from '${new URL('events/tx-row.js', pathToFileURL(CLI))}';
      const { get } = Object.getOwnPropertyDescriptor(TxRow.prototype, 'value');
      Object.defineProperty(TxRow.prototype, 'value', { get() { return get.call(this) + '0'; } });`;
    const flag = `--node-flag=--import=data:text/javascript,${encodeURIComponent(tamper)}`;
    const { code, output } = await bench('--measure', 'queries', flag);
    expect(output).toContain('queries at 300 failed: wrong answer');
    expect(output).toMatch(/^http:\S+ \{.*"pendingPoolSize":247/m);
    expect(code).toBe(1);
  });

  /** A flag for the product with `from` replaced in one of its files. */
  const rewriting = (file, from, to) => {
    const asUrl = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
    const hook = `export async function load(url, context, next) {
      const loaded = await next(url, context);
      if (!url.endsWith('${file}')) return loaded;
      return { ...loaded, source: String(loaded.source).replace(${JSON.stringify(from)}, ${JSON.stringify(to)}) };
    }`;
    return `--node-flag=--import=${asUrl(`import { register } from 'node:module'; register("${asUrl(hook)}");`)}`;
  };

  onLinux('fails a server whose txpool_content is short', async () => {
    const flag = rewriting('rpc/txpool.js', 'status === pool', "status === pool && pool === 'pending'");
    const { code, output } = await bench('--measure', 'rpc-content', flag);
    expect(output).toContain('rpc-content at 300 failed: wrong queued pool');
    expect(code).toBe(1);
  });

  onLinux('fails a server whose notifications lack their calldata', async () => {
    const body = "JSON.stringify({ ...JSON.parse(rpcJsonOf(state.tx)), input: '0x' })";
    const { code, output } = await bench(
      '--measure',
      'rpc-fan-out',
      rewriting('rpc/feeds.js', 'rpcJsonOf(state.tx)', body),
    );
    expect(output).toContain('rpc-fan-out at 300 failed: wrong answer');
    expect(code).toBe(1);
  });
});
