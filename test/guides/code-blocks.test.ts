import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../node/support.js';
import { blocksIn, CodeBlocks } from '../support/code-blocks.js';

const PAGE = `Save this as
'a.js':

'''js
one();
'''

- In a list:

  '''sh
  node a.js
    --flag
  '''

'''
node b.js
'''
`.replaceAll("'", '`');

test('each block of a page is left over until it is taken, and a missing one is an error', () => {
  const path = join(temporaryFolder(), 'page.md');
  writeFileSync(path, PAGE);
  const blocks = new CodeBlocks(path);

  expect(blocks.takeFile('a.js')).toBe('one();\n');
  expect(blocks.take('sh', 'node')).toBe('node a.js\n  --flag\n');
  expect(() => blocks.take('sh', 'b.js')).toThrow('should have one sh block with "b.js", and has 0');
  expect(blocks.untaken).toMatchObject([{ language: '', code: 'node b.js\n' }]);
});

test("a block belongs to the heading above it, and a shell's comment is no heading", () => {
  const path = join(temporaryFolder(), 'page.md');
  const block = (code) => `~~~sh\n${code}\n~~~`;
  writeFileSync(path, ['# Title', '## One', block('# a comment'), block('ls'), '## Two', block('pwd')].join('\n\n'));
  expect(blocksIn(path).map(({ heading }) => heading)).toEqual(['One', 'One', 'Two']);
});
