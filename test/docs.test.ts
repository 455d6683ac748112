import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { deadLinksIn, linksOf, pagesIn } from './support/markdown-links.js';

const read = (path) => readFileSync(path, 'utf8');
const { version, scripts } = JSON.parse(read('package.json'));
const mentions = (pattern) => pagesIn('.').flatMap((page) => read(page).match(pattern) ?? []);

test('every link leads to a file and a heading', () => {
  expect(deadLinksIn('.')).toEqual([]);
});

test('the link check notices a missing file and a missing heading', () => {
  const root = mkdtempSync(join(tmpdir(), 'links-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  mkdirSync(join(root, 'docs'));
  writeFileSync(join(root, 'README.md'), '# A `b`, c\n');
  writeFileSync(join(root, 'docs/a.md'), '[1](../README.md#a-b-c) [2](../README.md#a) [3](b.md) [4](https://a.test)');
  expect(deadLinksIn(root)).toEqual(['docs/a.md: ../README.md#a', 'docs/a.md: b.md']);
});

test('the README leads to every page', () => {
  const linked = linksOf('.', 'README.md').map(({ file }) => file);
  expect(pagesIn('.').filter((page) => page !== 'README.md' && !linked.includes(page))).toEqual([]);
});

test('the files and scripts that the pages name exist', () => {
  const paths = mentions(/(?<=`)(src|web|test|scripts|config|\.ci)\/[\w./-]+(?=`)/g);
  expect(paths).toContain('.ci/run');
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(mentions(/(?<=npm run )\w[\w:-]*/g)));
});

test("the changelog, the install commands and the Kubernetes manifest have the package's version", () => {
  expect(read('CHANGELOG.md').match(/(?<=^## )\S+/m)[0]).toBe(version);
  expect(read('config/kubernetes.yaml')).toContain(`/mempool-mesh:${version}\n`);
  expect(new Set(mentions(/(?<=mempool-mesh[-:])\d+\.\d+\.\d+/g))).toEqual(new Set([version]));
});
