import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');
const namesIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name);

/** What each folder of the table may import, or null for anything. */
const ALLOWED = new Map(
  read('docs/architecture.md')
    .match(/^\| Folder .*\n.*\n((?:\|.*\n)+)/m)[1]
    .trim()
    .split('\n')
    .flatMap((row) => {
      const [, folders, , , imports] = row.split('|');
      const listed = namesIn(imports).map((name) => (name.startsWith('src/') ? name : `src/${name}`));
      return namesIn(folders).map((folder) => [folder, imports.trim() === 'any' ? null : [...listed, 'src/common']]);
    }),
);

/** The innermost folder that has a row. */
function folderOf(path) {
  if (dirname(path) === 'src') return 'src/*.ts';
  return [...ALLOWED.keys()].filter((folder) => path.startsWith(`${folder}/`)).sort((a, b) => b.length - a.length)[0];
}

const FILES = ['src', 'web', 'scripts']
  .flatMap((top) => readdirSync(new URL(`../${top}`, import.meta.url), { recursive: true }).map((at) => join(top, at)))
  .filter((path) => /\.tsx?$/.test(path));

const IMPORTS = FILES.flatMap((file) =>
  [...read(file).matchAll(/\b(?:from |import ?\(?)'([^']+)'/g)].map(([, name]) => ({ file, name })),
);

test('every source file is in a folder of the table', () => {
  expect(FILES.filter((file) => folderOf(file) === undefined)).toEqual([]);
});

test('each folder imports only what the table allows', () => {
  const crossings = IMPORTS.filter(({ name }) => name.startsWith('.'))
    .map(({ file, name }) => ({ file, from: folderOf(file), to: folderOf(join(dirname(file), name)) }))
    .filter(({ from, to }) => from !== to);
  expect(crossings).toContainEqual({ file: 'src/pool/pool.ts', from: 'src/pool', to: 'src/tx' });
  expect(crossings.filter(({ from, to }) => ALLOWED.get(from)?.includes(to) === false)).toEqual([]);
});

test('the shared helpers need no package, and the stream needs no GraphQL', () => {
  const packagesOf = (folder) =>
    IMPORTS.filter(({ file, name }) => folderOf(file) === folder && !name.startsWith('.')).map(({ name }) => name);
  expect(packagesOf('src/common')).toEqual([]);
  expect(new Set(packagesOf('src/api/stream').filter((name) => !name.startsWith('node:')))).toEqual(new Set(['ws']));
});
