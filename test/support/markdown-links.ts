import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const proseOf = (path) => readFileSync(path, 'utf8').replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them. */
const anchorsOf = (path) =>
  [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

/** The Markdown files at the top of `root` and under its docs/. */
export function pagesIn(root) {
  const docs = readdirSync(join(root, 'docs'), { recursive: true }).map((name) => join('docs', name));
  return [...readdirSync(root), ...docs].filter((name) => name.endsWith('.md'));
}

/** The relative links of a page, with the file that each names. */
export function linksOf(root, page) {
  return [...proseOf(join(root, page)).matchAll(/\]\((?!\w+:)(([^)#]*)(?:#([^)]*))?)\)/g)].map(
    ([, text, path, anchor]) => ({ text, anchor, file: path === '' ? page : join(dirname(page), path) }),
  );
}

export function deadLinksIn(root) {
  const leadsSomewhere = ({ file, anchor }) =>
    existsSync(join(root, file)) && (anchor === undefined || anchorsOf(join(root, file)).includes(anchor));
  return pagesIn(root).flatMap((page) =>
    linksOf(root, page)
      .filter((link) => !leadsSomewhere(link))
      .map(({ text }) => `${page}: ${text}`),
  );
}
