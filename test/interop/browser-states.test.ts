import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Anvil, freePort, fundedWallet, NodeProcess, RpcProxy, startAnvil } from '../../scripts/devnet/index.js';
import { card, connection, execute, feedRows, runStarter, textOf, useBrowser } from '../web/browser.js';

const open = useBrowser();
let anvil: Anvil;

beforeAll(async () => {
  anvil = await startAnvil();
});
afterAll(() => anvil?.stop());

function spawnNode(settings) {
  const node = new NodeProcess({ RPCUrl: anvil.url, MemPoolPollingPeriod: 200, ...settings });
  onTestFinished(() => node.stop());
  return node;
}

const banner = (page) => page.locator('.banner');

test('a node is shown as unreachable, then as syncing, then as empty, then as cut off from its Ethereum node', async () => {
  const proxy = await RpcProxy.start(anvil, { sees: () => false });
  onTestFinished(() => proxy.stop());
  proxy.cut();
  const node = spawnNode({ RPCUrl: proxy.url });
  await node.listening();

  const page = await open(node.url);
  await textOf(connection(page)).toBe('Unhealthy');
  await expect.poll(async () => (await banner(page).innerText()).includes((await node.stat()).problems[0])).toBe(true);
  await textOf(card(page, 'Fee advice')).toContain('Waiting for a block');
  await textOf(page.locator('.stat .figure').first()).toBe('–');
  for (const name of ['Pool size', 'Spread of tips']) await textOf(card(page, name)).toContain('Not known');

  // A first snapshot of mainnet takes long after the first block has come.
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  proxy.onCall = async ({ method }, forward) => {
    if (method === 'txpool_content') await released;
    return forward();
  };
  proxy.restore();
  await textOf(card(page, 'Fee advice')).toContain('Got in');
  await textOf(banner(page)).toMatch(/^The node is syncing\.\s+Loading the pool/);
  await textOf(card(page, 'Spread of tips')).toContain('Not known');

  release();
  await textOf(connection(page)).toBe('Live');
  await textOf(card(page, 'Live feed')).toContain('Waiting for events');
  await textOf(card(page, 'Spread of tips')).toContain('Nothing is pending');

  const progress = { startingBlock: '0x0', currentBlock: '0x1', highestBlock: '0x1000' };
  proxy.onCall = ({ method }, forward) => (method === 'eth_syncing' ? { result: progress } : forward());
  await textOf(banner(page)).toMatch(/^The node is syncing\.\s+The Ethereum node is syncing/);
  proxy.onCall = (_, forward) => forward();
  await textOf(connection(page)).toBe('Live');

  proxy.cut();
  await textOf(connection(page)).toBe('Unhealthy');
  await textOf(banner(page)).toContain('out of date');
  await textOf(card(page, 'Cluster')).toContain('0 of 1 node healthy');
});

/** The page has shown one transaction, `before`, and has then lost its node. */
async function pageOfKilledNode(settings = {}) {
  const node = spawnNode({ Port: await freePort(), ...settings });
  await node.healthy();
  const wallet = await fundedWallet(anvil);
  const page = await open(node.url, { tolerate: /net::ERR_|WebSocket connection to/ });
  await textOf(connection(page)).toBe('Live');
  const before = await wallet.send();
  await feedRows(page).getByTitle(before.hash).waitFor();

  await node.process.kill();
  await textOf(connection(page)).toBe('Disconnected');
  return { node, wallet, page, before };
}

test('a page that loses its node keeps what it had, says so, and recovers', async () => {
  const { node, wallet, page, before } = await pageOfKilledNode({ HistoryEnabled: false });
  await textOf(banner(page)).toMatch(/does not answer\. What you see is from \d\d:\d\d:\d\d/);
  expect(await feedRows(page).getByTitle(before.hash).count()).toBe(1);

  await node.restart();
  await textOf(connection(page)).toBe('Live');
  const after = await wallet.send();
  await feedRows(page).getByTitle(after.hash).waitFor();
  // The restarted node has no log of the time before, and the feed must not pass over that.
  await textOf(card(page, 'Live feed')).toMatch(/some events before \S+ were missed/);
});

test('a page whose node restarts with its history shows what was sent meanwhile, and reports no gap', async () => {
  const { node, wallet, page, before } = await pageOfKilledNode();
  const meanwhile = await wallet.send();
  await node.restart();
  await feedRows(page).getByTitle(meanwhile.hash).waitFor();
  expect(await feedRows(page).getByTitle(before.hash).count()).toBe(1);
  await textOf(card(page, 'Live feed')).not.toMatch(/were missed/);
});

test('a node with ApiToken asks for it once, for the dashboard and the playground', async () => {
  const node = spawnNode({ ApiToken: 'open-sesame-0123456789' });
  await node.healthy();
  const wallet = await fundedWallet(anvil);
  const page = await open(node.url, { tolerate: /status of 401/ });
  const enter = async (token) => {
    await page.getByLabel('API token').and(page.locator(':focus')).waitFor();
    await page.keyboard.type(`${token}\n`);
  };

  await textOf(connection(page)).toBe('Locked');
  await enter('a-wrong-guess');
  await textOf(page.getByRole('alert')).toBe('The node refused that token.');

  await enter('open-sesame-0123456789');
  await textOf(connection(page)).toBe('Live');
  await feedRows(page)
    .getByTitle((await wallet.send()).hash)
    .waitFor();

  await page.getByRole('link', { name: 'Playground', exact: true }).click();
  await textOf(await runStarter(page, 'Cluster')).toContain('"seenFirst"');
  const result = await runStarter(page, 'LiveEvents');
  // The playground does not show when a subscription has started, so events are made until one is seen.
  await expect.poll(() => wallet.send().then(() => result.innerText()), { interval: 500 }).toContain('"PENDING"');

  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain('open-sesame');

  // A playground in a new tab has no token until it is typed among the headers.
  const alone = await open(`${node.url}/v1/graphql-playground`, { tolerate: /status of 401/ });
  await textOf(await runStarter(alone, 'Cluster')).toContain('UNAUTHENTICATED');
  await alone.getByRole('button', { name: 'Headers' }).click();
  await alone.getByRole('region', { name: 'Headers' }).click();
  await alone.keyboard.insertText('{ "Authorization": "Bearer open-sesame-0123456789" }');
  await textOf(await execute(alone)).toContain('"seenFirst"');
  const kept = await alone.evaluate(() => ({ ...localStorage }));
  expect(kept['graphiql:queries']).toContain('seenFirst');
  expect(JSON.stringify(kept)).not.toContain('open-sesame');
});
