import { setTimeout as sleep } from 'node:timers/promises';
import { toBeHex } from 'ethers';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { startApi } from '../../src/api/index.js';
import { pages } from '../../src/api/pages.js';
import { Audits, Projector } from '../../src/blocks/index.js';
import { Events } from '../../src/events/index.js';
import { Fees } from '../../src/fees/index.js';
import { LOCAL, Pool } from '../../src/pool/index.js';
import { MAX_ROWS } from '../../web/dashboard/feed/feed-log.js';
import { NO_LISTS, rpcOptions } from '../api/rigged-api.js';
import { blockAfter, CHAIN_ID, signedTx } from '../support/txs.js';
import { card, connection, feedRows, textOf, useBrowser } from '../web/browser.js';

const PER_SECOND = 500;
const BURST = 10;

const open = useBrowser();
const hashOf = (serial) => toBeHex(serial, 32);

/** The real pool and API, fed copies of one transaction, because signing is too slow for this rate. */
async function startFloodedNode() {
  const pool = new Pool({ pendingSize: 100_000, queuedSize: 1000, dropGracePeriod: 15_000 });
  const events = new Events({ pool });
  const projector = new Projector({ pool });
  const status = {
    name: 'flooded',
    healthy: true,
    syncing: false,
    problems: [],
    chainId: CHAIN_ID,
    networkId: 1,
    headSeenAt: 0,
  };
  const api = await startApi({
    pool,
    events,
    history: () => null,
    fees: new Fees({ pool, projector }),
    projector,
    audits: new Audits(projector, () => null),
    log: pino({ level: 'silent' }),
    host: '127.0.0.1',
    port: 0,
    token: null,
    lists: NO_LISTS,
    rateLimit: null,
    chain: { nextNonceOf: async () => 0, findMined: async () => null },
    rpc: rpcOptions(),
    status: () => ({ ...status, peerId: null, multiaddrs: [], peers: [] }),
    plugins: [pages],
  });
  onTestFinished(async () => {
    await api.stop();
    events.stop();
    projector.stop();
  });
  pool.applyBlock(blockAfter(null), Date.now());

  const model = signedTx('flood');
  let sent = 0;
  const nextHolding = () => {
    const tx = { ...model, hash: hashOf(++sent), from: toBeHex(sent, 20) };
    return { hash: tx.hash, listed: 'pending', firstSeenAt: Date.now(), tx };
  };
  /** Returns the last hash sent. */
  async function flood(seconds) {
    const start = performance.now();
    for (let done = 0; done < seconds * PER_SECOND; done += BURST) {
      await sleep(Math.max(0, start + (done / PER_SECOND) * 1000 - performance.now()));
      pool.hold(LOCAL, Array.from({ length: BURST }, nextHolding), Date.now());
    }
    return hashOf(sent);
  }
  return { url: api.url, flood };
}

test('at 500 events a second the feed stays bounded, pauses, filters and catches up', async () => {
  const { url, flood } = await startFloodedNode();
  const page = await open(url);
  const feed = card(page, 'Live feed');
  const newest = () => feedRows(page).first().getByRole('link').first().getAttribute('title');
  await textOf(connection(page)).toBe('Live');
  await page.evaluate(() => {
    const rows = document.querySelector('.feed .rows');
    globalThis.drawn = { times: 0, mostRows: 0, since: performance.now() };
    new MutationObserver(() => {
      drawn.times++;
      drawn.mostRows = Math.max(drawn.mostRows, rows.querySelectorAll('tbody tr').length);
    }).observe(rows, { childList: true, subtree: true });
  });

  const lastBeforePause = await flood(5);
  await expect.poll(newest).toBe(lastBeforePause);
  const { times, mostRows, seconds } = await page.evaluate(() => ({
    ...drawn,
    seconds: (performance.now() - drawn.since) / 1000,
  }));
  expect(mostRows).toBe(MAX_ROWS);
  // A slower machine draws less often, so this bound does not depend on speed.
  expect(times).toBeLessThan(seconds * 6);

  await feed.getByRole('button', { name: 'Pause' }).click();
  await textOf(feed).toContain('Paused · 0 new events');
  const last = await flood(5);
  await textOf(feed).toContain('Paused · 2,500 new events');
  expect(await newest()).toBe(lastBeforePause);

  const filter = feed.getByRole('searchbox');
  await filter.fill(hashOf(2000));
  await expect.poll(newest).toBe(hashOf(2000));
  expect(await feedRows(page).count()).toBe(1);
  await filter.clear();

  await feed.getByRole('button', { name: 'Resume' }).click();
  await expect.poll(newest).toBe(last);

  // Only the keyboard's focus holds the rows.
  await page.keyboard.press('Tab');
  // Every row is out of date by the next drawing, and the one that takes the focus must stay all the same.
  const flooding = flood(3);
  await expect.poll(newest).not.toBe(last);
  const focusedHash = await page.evaluate(() => {
    const link = document.querySelector('.feed tbody a');
    link.focus();
    return link.title;
  });
  await flooding;
  await textOf(feed).toContain('Held while you browse');
  expect(await page.evaluate(() => document.activeElement.title)).toBe(focusedHash);

  await feed.getByRole('button', { name: 'Dropped' }).click();
  await textOf(feed).toContain('No recent event matches');
});
