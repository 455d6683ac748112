import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { defaultOf, flagOf, SECTIONS } from '../../src/config/index.js';

const PAGE = 'docs/configuration.md';
const TABLES = /(?<=\n## Settings\n\n)[\s\S]*?(?=\n## )/;

function tableOf({ title, settings }) {
  const rows = settings.map((setting) => {
    const byDefault = defaultOf(setting) === String(setting.fallback) ? `\`${setting.fallback}\`` : defaultOf(setting);
    return `| \`${setting.key}\`<br>\`--${flagOf(setting.key)}\` | ${byDefault} | ${setting.about} | ${setting.kind.allowed} |`;
  });
  return [`### ${title}`, '', '| Key and flag | Default | Meaning | Allowed |', '|---|---|---|---|', ...rows, ''].join(
    '\n',
  );
}

// After a change to the table, `npx vitest run test/config --update` rewrites the page.
test('the page of settings is in step with the table', async () => {
  const page = readFileSync(PAGE, 'utf8');
  expect(page).toMatch(TABLES);
  await expect(page.replace(TABLES, () => SECTIONS.map(tableOf).join('\n'))).toMatchFileSnapshot(`../../${PAGE}`);
});
