import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { deployToken, tokenTransfer } from '../../scripts/devnet/token.js';
import { PAGE_ROWS } from '../../web/dashboard/lists/queries.js';
import { atHead, expectState, hashesOf, sendOne, startLoneNode, tipping } from '../support/nodes.js';
import {
  card,
  connection,
  feedRows,
  listed,
  listRows,
  overflowing,
  PHONE,
  textOf,
  textsOf,
  useBrowser,
} from '../web/browser.js';

const open = useBrowser();

test('the pending pool is paged by tip or by age, and holds still under the mouse', async () => {
  const { anvil, node } = await startLoneNode();
  const byTip = [];
  for (let gwei = PAGE_ROWS + 2; gwei > 0; gwei--) {
    byTip.push(await sendOne(anvil, tipping(gwei)));
    // The last must also be the last to reach the node.
    if (gwei === 2) for (const tx of byTip) await expectState(node, tx, { pool: 'pending' });
  }
  const stuck = await sendOne(anvil, { nonce: 3 });
  const page = await open(node.url);

  await page.getByRole('link', { name: 'See all pending' }).press('Enter');
  await listed(page).toEqual(hashesOf(byTip.slice(0, PAGE_ROWS)));
  await page.getByRole('button', { name: 'Next page' }).click();
  await listed(page).toEqual(hashesOf(byTip.slice(PAGE_ROWS)));
  await page.getByRole('button', { name: 'Previous page' }).click();
  await listed(page).toHaveLength(PAGE_ROWS);
  await page.getByRole('button', { name: 'Next page' }).click();

  await page.getByRole('button', { name: 'Newest' }).click();
  await textOf(page.getByRole('navigation', { name: 'Pages' })).toBe('Page 1');
  await listRows(page).first().getByTitle(byTip.at(-1).hash).hover();
  await textOf(card(page, 'Transactions')).toContain('held while you browse');
  const late = await sendOne(anvil);
  await page.waitForResponse(async (response) => (await response.text().catch(() => '')).includes(late.hash));
  await listed(page).not.toContain(late.hash);
  await page.mouse.move(0, 0);
  await listed(page).toContain(late.hash);

  await anvil.mine();
  await textOf(card(page, 'Transactions')).toContain('Nothing is pending');
  await page.getByRole('link', { name: 'Overview' }).click();
  await page.getByRole('link', { name: 'See all queued' }).press('Enter');
  await listed(page).toEqual([stuck.hash]);
  await textOf(listRows(page)).toMatch(/^Queued\s+nonce gap/);
});

test('Back returns to the same order and page of a list, and a new link to it starts afresh', async () => {
  const { anvil, node } = await startLoneNode();
  const oldest = await sendOne(anvil, tipping(9));
  await expectState(node, oldest, { pool: 'pending' });
  const wallet = await fundedWallet(anvil);
  for (let sent = 0; sent < PAGE_ROWS; sent++) await wallet.send();
  await node.until('holding them all', ({ pendingPoolSize }) => pendingPoolSize === PAGE_ROWS + 1);
  const page = await open(`${node.url}/#/pending`);
  const expectPlace = async (order, number) => {
    await textOf(page.getByRole('group', { name: 'Order' }).getByRole('button', { pressed: true })).toBe(order);
    await textOf(page.getByRole('navigation', { name: 'Pages' })).toBe(`Page ${number}`);
  };

  await page.getByRole('button', { name: 'Newest' }).click();
  await page.getByRole('button', { name: 'Next page' }).click();
  await listed(page).toEqual([oldest.hash]);
  await listRows(page).getByTitle(oldest.hash).click();
  await card(page, 'Outcome').waitFor();
  await page.goBack();
  await expectPlace('Newest', 2);
  await listed(page).toEqual([oldest.hash]);

  await page.getByRole('link', { name: 'Overview' }).click();
  await page.getByRole('link', { name: 'See all pending' }).click();
  await expectPlace('Highest tip', 1);
});

test('a token payment shows who gets how much of what, in the feed and in a list, on a phone too', async () => {
  const { anvil, node } = await startLoneNode();
  const [payer, payee] = [await fundedWallet(anvil), await fundedWallet(anvil)];
  const token = await deployToken(payer, { symbol: '<b>USD', decimals: 6 });
  await anvil.mine();
  await atHead(anvil, node);
  const page = await open(node.url, PHONE);
  await textOf(connection(page)).toBe('Live');
  await page.getByRole('searchbox', { name: 'Filter the feed' }).fill(payee.address);
  await payer.send(tokenTransfer(token, payee.address, 12_500_000n));

  const expectPayment = async (row) => {
    await textOf(row.locator('.paid')).toMatch(/^12\.5\s+<b>USD\s+0x/);
    expect((await row.locator('.recipient a').getAttribute('title')).toLowerCase()).toBe(payee.address);
    expect(await overflowing(page)).toEqual([]);
  };
  await expectPayment(feedRows(page));
  await page.getByRole('link', { name: 'See all pending' }).tap();
  await expectPayment(listRows(page));
});

test('the feed tells a speed-up and a cancel that went through as no failure, and a revert as one', async () => {
  const { anvil, node } = await startLoneNode();
  const wallet = await fundedWallet(anvil);
  const token = await deployToken(await fundedWallet(anvil));
  await anvil.mine();
  await atHead(anvil, node);
  const page = await open(node.url);
  await textOf(connection(page)).toBe('Live');
  const badgesOf = ({ hash }) =>
    feedRows(page)
      .filter({ has: page.getByTitle(hash) })
      .locator('.badge');

  const [slow, mistake] = [await wallet.send(), await wallet.send()];
  for (const tx of [slow, mistake]) await textsOf(badgesOf(tx)).toContain('Pending');
  await wallet.send({ nonce: slow.nonce, ...tipping(5) });
  await wallet.send({ nonce: mistake.nonce, to: wallet.address, value: 0, ...tipping(5) });
  const overdraft = await wallet.send(tokenTransfer(token, wallet.address, 1n));
  await anvil.mine();

  await textsOf(
    feedRows(page)
      .filter({ has: page.getByTitle(slow.hash) })
      .locator('.standing'),
  ).toContain('Replaced by a mined copy');
  await textsOf(badgesOf(mistake)).toContain('Cancelled');
  await textsOf(badgesOf(overdraft)).toContain('Reverted');
  await textsOf(feedRows(page).locator('[data-tone="bad"], [data-tone="dropped"]')).toEqual(['Reverted']);
});
