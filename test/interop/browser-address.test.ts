import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';
import { PAGE_ROWS } from '../../web/dashboard/address/past-pages.js';
import { atHead, expectState, sendOne, startLoneNode } from '../support/nodes.js';
import { card, connection, listed, listRows, overflowing, PHONE, textOf, useBrowser } from '../web/browser.js';

const open = useBrowser();
const pastRows = (page) => card(page, 'History').locator('tbody tr');

test('with the Ethereum node down, an address loses its nonces and nothing else', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const [payer, payee] = [await fundedWallet(anvil), await fundedWallet(anvil)];
  const mined = await payer.send({ to: payee.address });
  await anvil.mine();
  await expectState(node, mined, { pool: 'confirmed' });
  const waiting = await payer.send({ to: payee.address });
  await expectState(node, waiting, { pool: 'pending' });

  proxy.cut();
  await node.until('unhealthy', ({ healthy }) => !healthy);
  const page = await open(`${node.url}/#/address/${payee.address}`);
  await pastRows(page).getByTitle(mined.hash).waitFor();
  await card(page, 'Incoming').getByTitle(waiting.hash).waitFor();
  await textOf(card(page, 'Nonces')).toContain('They are not known just now');

  proxy.restore();
  await textOf(connection(page)).toBe('Live');
  await textOf(card(page, 'Nonces')).toContain('The chain expects nonce 0 next');
  await textOf(card(page, 'History')).not.toContain('no history on disk');
});

test('Back returns to the same page of the history, and a node without history on disk says so', async () => {
  const { anvil, node } = await startLoneNode({ HistoryEnabled: false });
  const wallet = await fundedWallet(anvil);
  for (let sent = 0; sent <= PAGE_ROWS; sent++) await wallet.send();
  await anvil.mine();
  await atHead(anvil, node);
  const page = await open(`${node.url}/#/address/${wallet.address}`);
  await textOf(card(page, 'History')).toContain('This node has no history on disk');

  await page.getByRole('button', { name: 'Next page' }).click();
  await expect.poll(() => pastRows(page).count()).toBe(1);
  const link = pastRows(page).locator('a[href^="#/tx/"]');
  const hash = await link.getAttribute('title');
  await link.click();
  await card(page, 'Outcome').waitFor();
  await page.goBack();
  await textOf(page.getByRole('navigation', { name: 'Pages' })).toBe('Page 2');
  expect(await link.getAttribute('title')).toBe(hash);
  await page.getByRole('button', { name: 'Previous page' }).click();
  await expect.poll(() => pastRows(page).count()).toBe(PAGE_ROWS);
});

test('a payment from before the start has a row in its block, and its payee is not said to have had none', async () => {
  const anvil = await startAnvil({ args: ['--timestamp', String(Math.floor(Date.now() / 1000) - 3600)] });
  onTestFinished(() => anvil.stop());
  const early = await sendOne(anvil);
  await anvil.rpc('anvil_mine', 4);
  const { blockNumber } = await anvil.rpc('eth_getTransactionReceipt', early.hash);
  const node = await NodeProcess.start({ RPCUrl: anvil.url, NetworkingEnabled: false });
  onTestFinished(() => node.stop());

  const page = await open(`${node.url}/#/block/${Number(blockNumber)}`);
  await listed(page).toEqual([early.hash]);
  await listRows(page).locator('.recipient a').click();
  await textOf(card(page, 'History')).toMatch(/No past transaction is on record since \w+ \d+, \d{4}, \d\d:\d\d/);
});

test('a phone shows why a transaction is stuck', async () => {
  const { anvil, node } = await startLoneNode();
  const wallet = await fundedWallet(anvil);
  await wallet.send({ nonce: 2 });
  const page = await open(`${node.url}/#/address/${wallet.address}`, PHONE);
  await textOf(card(page, 'Outgoing')).toMatch(/Queued\s+nonce gap/);
  expect(await overflowing(page)).toEqual([]);
});
