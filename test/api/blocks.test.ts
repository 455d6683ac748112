import { expect, test } from 'vitest';
import { LOCAL } from '../../src/pool/index.js';
import { query } from '../support/graphql-client.js';
import { manyTxs, riggedApi } from './rigged-api.js';

const PER_BLOCK = 100;
const gasLimit = PER_BLOCK * 21_000;
/** A document that has come a few times is compiled, and then another engine gives the lists' paths. */
const REPEATS = 5;

test('long lists inside a list of blocks each stay in their own block', async () => {
  const { rig, url } = await riggedApi();
  const mined = [0, 1, 2].map((index) => manyTxs(PER_BLOCK, { first: index * PER_BLOCK }));
  for (const txs of mined) rig.mine(txs, { gasLimit });
  rig.hold(LOCAL, manyTxs(3.5 * PER_BLOCK, { first: 1000 }));
  const counts = async () => (await query(url, '{ nextBlocks(count: 8) { txCount } }')).nextBlocks;
  await expect.poll(counts).toEqual([100, 100, 100, 50].map((txCount) => ({ txCount })));

  const document = `{
    nextBlocks(count: 8) { txs { expectedBlock } txCount }
    past: blocks(first: 3) { txs { items { hash } next } number }
  }`;
  for (let run = 0; run < REPEATS; run++) {
    const { nextBlocks, past } = await query(url, document);
    expect(nextBlocks).toEqual(
      [100, 100, 100, 50].map((txCount, index) => ({
        txCount,
        txs: Array(txCount).fill({ expectedBlock: index + 1 }),
      })),
    );
    expect(past.toReversed()).toEqual(
      mined.map((txs, index) => ({
        number: String(index + 3),
        txs: { items: txs.map(({ hash }) => ({ hash })), next: null },
      })),
    );
  }
});

test('the transactions of older blocks count against a request by their number, not by their blocks', async () => {
  const findMined = async (hash) => rig.blocks.flatMap(({ txs }) => txs).find(({ tx }) => tx.hash === hash);
  const { rig, url } = await riggedApi({ chain: { findMined }, limits: { pageSize: 10, historyPages: 2 } });
  for (let block = 0; block < 10; block++) rig.mine(manyTxs(3, { first: 3 * block }));
  // As after a restart, when only history has them.
  rig.view.get = () => undefined;
  const page = (first) => query(url, `{ blocks { txs(first: ${first}) { items { hash } } } }`);
  expect((await page(1)).blocks.map(({ txs }) => txs.items.length)).toEqual(Array(10).fill(1));
  await expect(page(3)).rejects.toThrow('too many pages of history');
});
