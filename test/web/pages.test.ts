import { gunzipSync } from 'node:zlib';
import Fastify from 'fastify';
import { afterAll, expect, test } from 'vitest';
import { pages } from '../../src/api/pages.js';

const app = Fastify().register(pages);
afterAll(() => app.close());

const PAGES = ['/', '/v1/graphql-playground'];

test.each(PAGES)('%s refers only to files of its own, by relative URLs', async (path) => {
  const page = await app.inject(path);
  expect(page.headers['content-type']).toBe('text/html; charset=utf-8');

  const links = [...page.body.matchAll(/<(?:link|script) [^>]*(?:href|src)="([^"]+)"/g)].map(([, link]) => link);
  expect(links).toHaveLength(3);
  for (const link of links) {
    expect(link).toMatch(/^(\.\.\/)?assets\//);
    expect((await app.inject(new URL(link, `http://node${path}`).pathname)).statusCode).toBe(200);
  }
});

test.each(PAGES)('%s has a policy that allows nothing inline and no other host', async (path) => {
  const policy = (await app.inject(path)).headers['content-security-policy'];
  expect(policy).toContain("default-src 'none'");
  const sources = policy.split('; ').flatMap((directive) => directive.split(' ').slice(1));
  expect(sources.filter((source) => !/^'(none|self|nonce-[\w-]+)'$/.test(source))).toEqual([]);
});

test("the playground carries its policy's nonce, which is new each time", async () => {
  const [one, other] = [await app.inject(PAGES[1]), await app.inject(PAGES[1])];
  const [, nonce] = one.body.match(/nonce="([^"]+)"/);
  expect(one.headers['content-security-policy']).toContain(`'nonce-${nonce}'`);
  expect(other.body).not.toContain(nonce);
});

test('a script is sent compressed to a browser that takes it, and not again while it is unchanged', async () => {
  const url = '/assets/dashboard.js';
  const headers = { 'accept-encoding': 'gzip' };
  const [plain, zipped] = [await app.inject(url), await app.inject({ url, headers })];
  expect(zipped.headers).toMatchObject({ 'content-encoding': 'gzip', 'x-content-type-options': 'nosniff' });
  expect(gunzipSync(zipped.rawPayload).toString()).toBe(plain.body);

  const again = await app.inject({ url, headers: { ...headers, 'if-none-match': zipped.headers.etag } });
  expect(again.statusCode).toBe(304);
});

test.each(['/assets/', '/assets/missing.js', '/assets/%2e%2e/dashboard.html'])('%s is not served', async (url) => {
  expect([403, 404]).toContain((await app.inject(url)).statusCode);
});

test('the licences of the bundled libraries and fonts are served', async () => {
  const { body } = await app.inject('/assets/third-party-licenses.txt');
  const notices = new Map(body.split(/\n\n-{80}\n\n/).map((notice) => [notice.split(' ')[0], notice]));
  const fonts = ['@fontsource-variable/inter', '@fontsource-variable/jetbrains-mono'];
  expect([...notices.keys()]).toEqual(expect.arrayContaining(['preact', 'uplot', 'graphiql', 'react-dom', ...fonts]));
  const withoutText = [...notices].filter(([, notice]) => !/copyright/i.test(notice) || !/warrant/i.test(notice));
  expect(withoutText.map(([name]) => name)).toEqual([]);
});
