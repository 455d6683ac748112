import { getOperationAST, parse } from 'graphql';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { TOKEN_ABI } from '../../scripts/devnet/token.js';
import { blocksIn } from '../support/code-blocks.js';
import { query } from '../support/graphql-client.js';
import { pagesIn } from '../support/markdown-links.js';
import { Socket } from './clients.js';
import { useLiveNode } from './live-node.js';

const examples = pagesIn('.').flatMap((page) =>
  blocksIn(page)
    .filter(({ language }) => language === 'graphql')
    .map(({ code }, index) => ({ name: `${page}, example ${index + 1}`, document: code })),
);

const live = useLiveNode();
let prepared;

/** Gives the node something to show, and returns values for the examples' variables. */
async function prepare() {
  const wallet = await fundedWallet(live.anvil);
  const { eventCursor } = await live.ask('{ txs { eventCursor } }');
  const { hash } = await live.reaches('pending', wallet.send());
  await live.mine(12);
  const data = TOKEN_ABI.encodeFunctionData('transfer', [wallet.address, 1]);
  await live.reaches('pending', wallet.send({ data, gasLimit: 60_000 }));
  return { hash, address: wallet.address, after: eventCursor };
}

test('the examples are found', () => {
  expect(examples.filter(({ name }) => name.startsWith('docs/api.md')).length).toBeGreaterThanOrEqual(7);
});

test.each(examples)('$name runs without an error', async ({ document }) => {
  prepared ??= prepare();
  const variables = await prepared;
  if (getOperationAST(parse(document)).operation === 'query') {
    expect(await query(live.url, document, { ...variables, after: null })).not.toEqual({});
    return;
  }
  const { payloads } = await (await Socket.open(live.url)).subscribe(document, variables);
  expect(payloads.filter(({ errors }) => errors)).toEqual([]);
});
