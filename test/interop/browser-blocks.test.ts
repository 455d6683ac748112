import { toQuantity } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';
import { PAGE_ROWS } from '../../web/dashboard/lists/queries.js';
import { atHead, hashesOf, sendOne, startLoneNode, startNodes, tipping } from '../support/nodes.js';
import { card, listed, listRows, overflowing, PHONE, search, textOf, textsOf, useBrowser } from '../web/browser.js';

const open = useBrowser();

const tile = (page, name) => card(page, 'Blocks').getByRole('link', { name });
const parts = (page) => card(page, 'Against the projection').getByRole('button');
const title = (page) => page.getByRole('heading', { level: 1 });

/** A node whose latest block is 1, on a chain whose blocks take so many transfers. It never sees `insider`'s. */
async function startChain(transfers) {
  const hidden = new Set();
  const { anvil, members } = await startNodes([{ sees: ({ from }) => !hidden.has(from) }]);
  const [{ node }] = members;
  const insider = await fundedWallet(anvil);
  hidden.add(insider.address);
  await anvil.rpc('evm_setBlockGasLimit', toQuantity(transfers * 21_000));
  await anvil.mine();
  await atHead(anvil, node);
  return { anvil, node, insider };
}

async function sendTipping(anvil, tips) {
  const txs = [];
  for (const gwei of tips) txs.push(await sendOne(anvil, tipping(gwei)));
  return txs;
}

test('a projected block is opened from the strip and paged, and says so once it is mined', async () => {
  const room = PAGE_ROWS + 2;
  const { anvil, node } = await startChain(room);
  const txs = await sendTipping(
    anvil,
    Array.from({ length: room + 1 }, (_, index) => room + 1 - index),
  );
  const page = await open(node.url);
  await textOf(tile(page, 'Projected block #2')).toMatch(/15 Gwei\s+min 2 Gwei\s+27 txs.*Full/s);
  await textOf(tile(page, 'Projected block #3')).toMatch(/1 tx\b.*Has room/s);

  await tile(page, 'Projected block #2').press('Enter');
  await textOf(page.locator(':focus')).toBe('Block 2');
  await textOf(page.locator('.banner')).toContain('has not been mined yet');
  await listed(page).toEqual(hashesOf(txs.slice(0, PAGE_ROWS)));
  await textOf(listRows(page).first()).toMatch(/Pending\s+next block.*28 Gwei/s);

  const forward = page.getByRole('button', { name: 'Next page' });
  await forward.press('Enter');
  await listed(page).toEqual(hashesOf(txs.slice(PAGE_ROWS, room)));
  expect(await forward.and(page.locator(':focus')).getAttribute('aria-disabled')).toBe('true');

  await anvil.mine();
  await textOf(page.locator('.banner')).toContain('This block has now been mined.');
  await textOf(card(page, 'Against the projection')).toContain('100% match');
  await listed(page).toEqual(hashesOf(txs.slice(0, PAGE_ROWS)));
  await forward.click();
  await listed(page).toEqual(hashesOf(txs.slice(PAGE_ROWS, room)));

  await page.getByRole('link', { name: 'Next block', exact: true }).click();
  await listed(page).toEqual(hashesOf(txs.slice(room)));
  await page.getByRole('link', { name: 'Next block', exact: true }).click();
  await page.getByText('Nothing that is waiting now is expected in this one.').waitFor();
});

test('a mined block lists what was expected, what was not, what came unseen and what was left waiting', async () => {
  const { anvil, node, insider } = await startChain(3);
  // anvil fills a block by fee cap, and the projection by tip.
  const surprise = await sendOne(anvil, { maxPriorityFeePerGas: GWEI, maxFeePerGas: 100n * GWEI });
  const [expected, ...left] = await sendTipping(anvil, [9, 8, 7]);
  const page = await open(node.url, PHONE);
  await textOf(tile(page, 'Projected block #2')).toMatch(/min 7 Gwei\s+3 txs/);
  const unseen = await insider.send(tipping(20));
  await anvil.mine();

  await tile(page, /Mined block #2.*33% match/).tap();
  await textOf(card(page, 'Against the projection')).toContain('It has 1 of the 3 transactions projected');
  await textsOf(parts(page)).toEqual([
    'In the block 3',
    'Expected 1',
    'Seen, not expected 1',
    'Came unseen 1',
    'Left waiting 2',
  ]);
  await listed(page).toEqual(hashesOf([surprise, unseen, expected]));
  expect(await overflowing(page)).toEqual([]);
  expect(await page.locator('.banner').count()).toBe(0);

  for (const [index, txs] of [[expected], [surprise], [unseen], left].entries()) {
    await parts(page)
      .nth(index + 1)
      .tap();
    await listed(page).toEqual(hashesOf(txs));
  }
  await textOf(listRows(page).first()).toMatch(/^Pending/);

  await listRows(page).getByTitle(left[0].hash).tap();
  await card(page, 'Outcome').waitFor();
  await page.goBack();
  await listed(page).toEqual(hashesOf(left));

  await page.getByRole('link', { name: 'Previous block' }).tap();
  await textOf(title(page)).toBe('Block 1');
  await textOf(card(page, 'Transactions')).toContain('This block is empty');
});

/** A node that starts at block 200, which has the transaction `missed`. */
async function startLateNode() {
  // A node tells by the timestamps that a block was mined before it looked, so they must be well apart.
  const now = Math.floor(Date.now() / 1000);
  const anvil = await startAnvil({ args: ['--timestamp', String(now - 3600)] });
  onTestFinished(() => anvil.stop());
  await anvil.rpc('anvil_mine', 199);
  const missed = await sendOne(anvil);
  await anvil.rpc('evm_setNextBlockTimestamp', now - 5);
  await anvil.mine();
  const node = await NodeProcess.start({ RPCUrl: anvil.url, Confirmations: 3 });
  onTestFinished(() => node.stop());
  return { node, missed };
}

test('a block that the node was not waiting for claims no projection and no private transaction', async () => {
  const { node, missed } = await startLateNode();
  const page = await open(node.url);
  await search(page, '200');
  await textOf(card(page, 'Against the projection')).toContain('This node was not waiting for this block');
  await textsOf(parts(page)).toEqual(['In the block 1', 'Seen before 0', 'Not seen 1']);
  await listed(page).toEqual([missed.hash]);
  expect(await card(page, 'Against the projection').innerText()).not.toContain('match');
});

test('a block from before the node began, and one that is far ahead, each say why there is nothing to show', async () => {
  const { node } = await startLateNode();
  const page = await open(`${node.url}/#/block/1`);
  await page.getByText('This node has no record of this block').waitFor();

  await search(page, '22,431,087');
  await textOf(title(page)).toBe('Block 22,431,087');
  await page.getByText('The latest is block 200. Only the 8 after it are projected.').waitFor();
});

test('the page of a block that a reorg replaces shows the new one', async () => {
  const { anvil, node } = await startLoneNode();
  const snapshot = await anvil.rpc('evm_snapshot');
  const lost = await sendOne(anvil);
  await anvil.mine();
  const page = await open(`${node.url}/#/block/1`);
  await listed(page).toEqual([lost.hash]);
  await textOf(listRows(page)).toContain('Confirmed');
  await textOf(page.getByRole('main')).not.toContain('A reorg replaced');

  await anvil.rpc('evm_revert', snapshot);
  const kept = await sendOne(anvil);
  await anvil.mine(2);
  await listed(page).toEqual([kept.hash]);
  await textOf(page.getByRole('main')).toContain('A reorg replaced the block that this page first showed');
});

test('the strip slides as a block is mined, unless the reader wants less motion, and keeps the focus', async () => {
  const { anvil, node } = await startLoneNode();
  const page = await open(node.url, { reducedMotion: 'no-preference' });
  await tile(page, 'Projected block #1').focus();
  const below = await page.locator('.stats').boundingBox();
  await anvil.mine();
  await textOf(page.locator(':focus')).toMatch(/^Mined block\s+#1/);
  expect(await page.locator('.stats').boundingBox()).toEqual(below);

  const slide = () => page.locator('li:has(:focus)').evaluate((slot) => getComputedStyle(slot).transitionDuration);
  expect(await slide()).not.toBe('0s');
  await page.emulateMedia({ reducedMotion: 'reduce' });
  expect(await slide()).toBe('0s');
});
