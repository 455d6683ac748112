import { expect, test } from 'vitest';
import { useDemo } from '../support/demo.js';
import { card, connection, feedRows, runStarter, search, steps, textOf, textsOf, useBrowser } from '../web/browser.js';

const open = useBrowser();
const demo = useDemo();

/** The one in each block whose tips are always the same. */
async function nextSpeedUp() {
  for await (const { tx, replacement } of demo.client.events({ kinds: ['REPLACED'] })) {
    if (replacement?.kind === 'SPEEDUP' && tx.maxPriorityFeePerGas === '50000000')
      return { slow: tx.hash, fast: replacement.hash };
  }
  throw new Error('the stream ended');
}

test('the overview shows the cluster, its fees and a feed that moves', async () => {
  const page = await open(demo.url);
  await textOf(connection(page)).toBe('Live');

  const newest = await feedRows(page).first().innerText();
  await textOf(feedRows(page).first()).not.toBe(newest);

  await textsOf(card(page, 'Cluster').getByRole('heading', { level: 3 })).toEqual(['a', 'b', 'c']);
  await textOf(card(page, 'Cluster')).toContain('3 of 3 nodes healthy');
  await textOf(card(page, 'Fee advice').locator('tbody tr').first()).toMatch(
    /^70%\s+[\d.]+\s+[\d.]+\s+\d+%\s+(\d+%|–)$/,
  );
  await textOf(card(page, 'Blocks')).toMatch(/[1-9]\d% match.*Full.*Full/s);
  await textOf(card(page, 'Live feed')).toMatch(/\d DUSD/);
  await card(page, 'Pool size').locator('canvas').waitFor();
  await card(page, 'Spread of tips').locator('canvas').waitFor();
});

test('a replaced transaction is followed from the search box to the block that took its rival', async () => {
  const page = await open(demo.url);
  const { slow, fast } = await nextSpeedUp();

  await search(page, slow);
  await textsOf(steps(page)).toEqual([
    expect.stringMatching(/^First seen by [abc]$/),
    expect.stringMatching(/^Pending for /),
    'Replaced by a speed-up',
    expect.stringMatching(/^Its replacement was mined in block \d+$/),
  ]);
  await textOf(card(page, 'Timeline')).toContain('The tip went from 0.05 Gwei to 3 Gwei');

  await card(page, 'Timeline').getByTitle(fast).click();
  await textsOf(steps(page)).toContainEqual(expect.stringMatching(/^Mined in block \d+$/));
  expect(page.url()).toBe(`${demo.url}/#/tx/${fast}`);

  const shared = await open(page.url());
  await textsOf(steps(shared)).toContain('Replaced another, as a speed-up');
});

test('the playground runs each starter, a subscription among them, and documents the schema', async () => {
  const page = await open(demo.url);
  await page.getByRole('link', { name: 'Playground', exact: true }).click();

  const fields = { BestTips: 'items', Stuck: 'items', FeeAdvice: 'nextBaseFee', Cluster: 'seenFirst' };
  for (const [name, field] of Object.entries(fields)) {
    await textOf(await runStarter(page, name)).toContain(`"${field}"`);
  }

  const result = await runStarter(page, 'LiveEvents');
  await textOf(result).toMatch(/"hash": "0x[\da-f]{64}"/);
  const first = await result.innerText();
  await textOf(result).not.toBe(first);

  await page.getByRole('button', { name: 'Show Documentation Explorer' }).click();
  await page.getByRole('link', { name: 'Query', exact: true }).first().click();
  await page.getByRole('link', { name: 'waitForTx' }).waitFor();

  // A dialog adds a style element, which the content security policy must admit.
  await page.getByRole('button', { name: 'Open settings dialog' }).click();
  await page.getByRole('dialog').waitFor();
});
