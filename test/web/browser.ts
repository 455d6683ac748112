import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Locator } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const PATIENCE_MS = 60_000;

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

export function launchChromium(): Promise<Browser> {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!executablePath) throw new Error('chromium is not on the PATH: run .ci/install/chromium.sh, or set CHROMIUM');
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  return chromium.launch({ executablePath, args });
}

/**
 * Runs one browser for the calling file, and returns the way to open a page in it. A test fails if its page throws, logs
 * an error or calls another host. `tolerate` matches errors that the test causes on purpose.
 */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async (url: string, { tolerate, ...options }: BrowserContextOptions & { tolerate?: RegExp } = {}) => {
    const context = await browser.newContext({ viewport: { width: 1360, height: 900 }, ...options });
    const page = await context.newPage();
    page.setDefaultTimeout(PATIENCE_MS);

    const faults: string[] = [];
    const checkHost = (called: string) => {
      if (new URL(called).host !== new URL(url).host) faults.push(`called ${called}`);
    };
    page.on('request', (request) => checkHost(request.url()));
    page.on('websocket', (socket) => checkHost(socket.url()));
    page.on('pageerror', (error) => faults.push(`threw ${error.stack}`));
    page.on('console', (message) => {
      if (message.type() === 'error' && !tolerate?.test(message.text())) faults.push(`logged ${message.text()}`);
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });

    await page.goto(url);
    return page;
  };
}

/** Polls what the reader sees in an element. */
export const textOf = (locator: Locator) => expect.poll(() => locator.innerText());

/** Polls what the reader sees in each of several elements, with white space evened out. */
export const textsOf = (locator: Locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim()));

export const card = (page, name: string): Locator => page.getByRole('region', { name });
export const connection = (page): Locator => page.getByRole('status', { name: 'Connection' });
export const feedRows = (page): Locator => card(page, 'Live feed').locator('tbody tr');
export const verdict = (page): Locator => card(page, 'Outcome').getByRole('heading', { level: 2 });
export const steps = (page): Locator => card(page, 'Timeline').getByRole('heading', { level: 3 });

export async function search(page, text: string): Promise<void> {
  const box = page.getByRole('searchbox', { name: 'Transaction hash, address or block number' });
  await box.fill(text);
  await box.press('Enter');
}

/** Runs one of the playground's starter tabs, and returns its result pane. */
export async function runStarter(page, name: string): Promise<Locator> {
  await page.getByRole('tab', { name }).click();
  await page.getByRole('region', { name: 'Query Editor' }).getByText(name, { exact: true }).waitFor();
  return execute(page);
}

/** Runs the playground's open tab, and returns its result pane. */
export async function execute(page): Promise<Locator> {
  await page.getByRole('button', { name: /^Execute query/ }).click();
  return page.getByRole('region', { name: 'Result Window' });
}

export const listRows = (page): Locator => card(page, 'Transactions').locator('tbody tr');

/** Polls the hashes in a list of transactions. */
export const listed = (page) =>
  expect.poll(() =>
    listRows(page)
      .locator('a[href^="#/tx/"]')
      .evaluateAll((links) => links.map(({ title }) => title)),
  );

/** The elements that reach past the right edge of a `PHONE`. */
export function overflowing(page): Promise<string[]> {
  return page.evaluate((width) => {
    const boxes = [...document.querySelectorAll('.top-bar *, .card, .card table, h1, h3, p, li, dd, button, input')];
    return boxes.filter((box) => box.getBoundingClientRect().right > width).map((box) => box.outerHTML);
  }, PHONE.viewport.width);
}
