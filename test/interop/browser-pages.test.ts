import { getAddress } from 'ethers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Cluster, fundedWallet, GWEI, NodeProcess, startAnvil, startCluster } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';
import { startBalancer } from '../web/balancer.js';
import {
  card,
  connection,
  feedRows,
  overflowing,
  PHONE,
  runStarter,
  search,
  steps,
  textOf,
  textsOf,
  useBrowser,
} from '../web/browser.js';

const HOSTILE_NAME = '<img src=x onerror=alert(1)><b>WWWWWWWWWWWWWWWWWWWWWWWWWW</b>';

const open = useBrowser();
let cluster: Cluster;
let url: string;

beforeAll(async () => {
  // Only the peer sees transactions, so it is always the first to.
  cluster = await startCluster({
    members: [{ sees: () => false }, { settings: { NodeName: HOSTILE_NAME } }],
    settings: { MemPoolPollingPeriod: 200 },
  });
  url = cluster.members[0].node.url;
});
afterAll(() => cluster?.stop());

/** Nonce 0 is mined, 1 is pending, 2 and 3 are missing and 4 is queued. */
async function senderWithGap() {
  const wallet = await fundedWallet(cluster.anvil);
  await wallet.send();
  await cluster.anvil.mine();
  await wallet.send();
  return { wallet, stuck: await wallet.send({ nonce: 4 }) };
}

const nonces = (page) => card(page, 'Nonces').getByRole('listitem');
const focused = (page) => page.locator(':focus');

test("a peer's name is shown as text", async () => {
  const { hash } = await (await fundedWallet(cluster.anvil)).send();
  const page = await open(url);
  await textsOf(card(page, 'Cluster').getByRole('heading', { level: 3 })).toContain(HOSTILE_NAME);
  expect(await page.locator('main img, main b').count()).toBe(0);

  await search(page, hash);
  await textOf(steps(page).first()).toBe(`First seen by ${HOSTILE_NAME}`);
  expect(await page.locator('main img, main b').count()).toBe(0);
});

test('a transaction that was mined before the node began shows what the chain says, and no first sight', async () => {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  const { hash } = await (await fundedWallet(anvil)).send();
  await anvil.rpc('anvil_mine', 200);
  const node = await NodeProcess.start({ RPCUrl: anvil.url, Confirmations: 3 });
  onTestFinished(() => node.stop());

  const page = await open(node.url);
  await search(page, hash);
  await textsOf(steps(page)).toEqual(['No record of its wait', 'Mined in block 1', 'Final']);
  await textOf(card(page, 'Details')).toMatch(/Gas used\s*21,000/);
});

test('an address shows its gap, and the transaction behind it says why it is stuck until it is mined', async () => {
  const { wallet, stuck } = await senderWithGap();
  const page = await open(url);

  await search(page, ` ${getAddress(wallet.address)} `);
  await textsOf(nonces(page)).toEqual(['0 Mined', '1 Pending', '2–3 Missing', '4 Queued', '5 Unused']);
  await textOf(card(page, 'Nonces')).toContain('Nonces 2–3 are missing, which holds back 1 transaction.');

  await card(page, 'Nonces').getByTitle(stuck.hash).click();
  await textOf(steps(page).last()).toBe('Stuck: nonce gap');

  await wallet.send();
  await wallet.send();
  await textOf(steps(page).last()).toBe('Waiting for a block');
  await cluster.anvil.mine();
  await textOf(card(page, 'Timeline')).toMatch(/Queued for.*Pending for.*Mined in block.*It succeeded/s);
});

test('a link to a transaction that has not arrived waits for it', async () => {
  const { hash, raw } = (await fundedWallet(cluster.anvil)).sign({ value: 15n * 10n ** 17n });
  const page = await open(`${url}/#/tx/${hash}`);
  await page.getByText('This node does not know that transaction').waitFor();

  await cluster.anvil.rpc('eth_sendRawTransaction', raw);
  await textOf(card(page, 'Details')).toContain('1.5 ETH');
});

test('a page whose own query starts to fail says how old it is', async () => {
  const page = await open(`${url}/#/address/0x${'ab'.repeat(20)}`);
  await textsOf(nonces(page)).toEqual(['0 Unused']);

  const json = { errors: [{ message: 'the look-up timed out', extensions: { code: 'TIMEOUT' } }] };
  await page.route('**/v1/graphql', (route) =>
    route.request().postData()?.includes('query Activity') ? route.fulfill({ json }) : route.continue(),
  );
  await textOf(page.getByRole('main')).toMatch(/This page is from \d\d:\d\d:\d\d\..*the look-up timed out/);
  await textsOf(nonces(page)).toEqual(['0 Unused']);

  await page.unrouteAll();
  await textOf(page.getByRole('main')).not.toContain('This page is from');
});

test('a bad search and a cut link each say what is wrong', async () => {
  const page = await open(`${url}/#/tx/0x1234`);
  await page.getByText('This link names no page').waitFor();
  await search(page, 'example.eth');
  await textOf(page.getByRole('alert')).toContain('64 hex digits');
});

test('the keyboard alone pauses the feed, opens a row and searches', async () => {
  const wallet = await fundedWallet(cluster.anvil);
  const page = await open(url);
  await textOf(connection(page)).toBe('Live');
  const tabTo = async (target) => {
    for (let presses = 0; presses < 30 && (await target.and(focused(page)).count()) === 0; presses++) {
      await page.keyboard.press('Tab');
    }
    expect(await target.evaluate((element) => getComputedStyle(element).outlineStyle)).toBe('solid');
  };

  await tabTo(page.getByRole('searchbox', { name: 'Filter the feed' }));
  await page.keyboard.type(wallet.address);
  const { hash } = await wallet.send();
  await expect.poll(() => feedRows(page).count()).toBe(1);

  await tabTo(page.getByRole('button', { name: 'Pause' }));
  await page.keyboard.press('Space');
  await textOf(focused(page)).toBe('Resume');
  await page.keyboard.press('Space');

  // The row with the focus stays where it is while others arrive.
  await tabTo(feedRows(page).getByTitle(hash));
  await textOf(card(page, 'Live feed')).toContain('Held while you browse');
  await wallet.send();
  await textOf(card(page, 'Live feed')).toContain('1 new event');
  expect(await feedRows(page).count()).toBe(1);
  await page.keyboard.press('Enter');
  await textOf(focused(page)).toBe('Transaction');

  await page.keyboard.press('/');
  await page.keyboard.type(`${wallet.address}\n`);
  await textOf(focused(page)).toBe('Address');
  await textsOf(nonces(page)).toEqual(['0 Pending', '1 Pending', '2 Unused']);
});

test("each of the dashboard's pages fits a phone", async () => {
  const page = await open(url, PHONE);
  await textOf(connection(page)).toBe('Live');
  const { wallet, stuck } = await senderWithGap();
  await wallet.send({ nonce: 5, maxPriorityFeePerGas: 1234n * GWEI, maxFeePerGas: 2000n * GWEI });

  await feedRows(page).getByTitle(stuck.hash).first().waitFor();
  expect(await overflowing(page)).toEqual([]);

  await search(page, stuck.hash);
  await textOf(steps(page).last()).toBe('Stuck: nonce gap');
  expect(await overflowing(page)).toEqual([]);

  await page.getByRole('link', { name: "See the sender's nonces" }).tap();
  await textOf(card(page, 'Outgoing')).toContain('1,234 Gwei');
  expect(await overflowing(page)).toEqual([]);
});

test('the theme follows the system until one is picked, and the pick is remembered', async () => {
  const page = await open(url, { colorScheme: 'dark' });
  const brightness = () =>
    page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)?.[0]));
  await expect.poll(brightness).toBeLessThan(50);

  await page.getByRole('button', { name: 'Switch to the light theme' }).click();
  await page.reload();
  await page.getByRole('button', { name: 'Switch to the dark theme' }).waitFor();
  expect(await brightness()).toBeGreaterThan(200);
});

test('both pages work under a path prefix, with each request going to another node', async () => {
  const balancer = await startBalancer(
    '/mempool',
    cluster.members.map(({ node }) => node.url),
  );
  onTestFinished(() => balancer.stop());
  const page = await open(`${balancer.url}/`);
  await textOf(connection(page)).toBe('Live');

  const { hash } = await (await fundedWallet(cluster.anvil)).send();
  await feedRows(page).getByTitle(hash).click();
  await textOf(steps(page).first()).toBe(`First seen by ${HOSTILE_NAME}`);

  await page.getByRole('link', { name: 'Playground', exact: true }).click();
  await textOf(await runStarter(page, 'Cluster')).toContain('"seenFirst"');
  await page.getByRole('link', { name: 'Dashboard' }).click();
  await textOf(connection(page)).toBe('Live');
});

test('a feed that loses its WebSocket says so, and then shows what happened meanwhile, once', async () => {
  const nodeUrls = cluster.members.map(({ node }) => node.url);
  const balancer = await startBalancer('', nodeUrls);
  onTestFinished(() => balancer.stop());
  const wallet = await fundedWallet(cluster.anvil);
  const page = await open(`${balancer.url}/`, { tolerate: /WebSocket connection to/ });
  const hashes = () =>
    feedRows(page)
      .locator('a[href^="#/tx/"]')
      .evaluateAll((links) => links.map(({ title }) => title));
  await textOf(connection(page)).toBe('Live');
  await page.getByRole('searchbox', { name: 'Filter the feed' }).fill(wallet.address);
  const before = await wallet.send();
  await expect.poll(hashes).toEqual([before.hash]);

  balancer.passWebSockets(false);
  await textOf(connection(page)).toBe('Reconnecting');
  const meanwhile = await wallet.send();
  for (const nodeUrl of nodeUrls) await expect.poll(() => new MempoolClient(nodeUrl).tx(meanwhile.hash)).not.toBeNull();

  balancer.passWebSockets(true);
  await textOf(connection(page)).toBe('Live');
  await expect.poll(hashes).toEqual([meanwhile.hash, before.hash]);
  expect(await card(page, 'Live feed').innerText()).not.toContain('missed');
});

test('the dashboard works in a browser that blocks site data', async () => {
  const page = await open(url, { colorScheme: 'light' });
  await page.addInitScript(`for (const name of ['localStorage', 'sessionStorage']) {
    Object.defineProperty(window, name, { get() { throw new DOMException('Access is denied', 'SecurityError'); } });
  }`);
  await page.reload();
  await textOf(connection(page)).toBe('Live');
  await page.getByRole('button', { name: 'Switch to the dark theme' }).click();
  await page.getByRole('button', { name: 'Switch to the light theme' }).waitFor();
});
