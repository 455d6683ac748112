import { expect, test } from 'vitest';
import { blockAfter } from '../../support/txs.js';
import { TXS } from '../chain.js';
import { cluster, newSubscriber, pass, readFrom, start, world } from './script.js';

test('a move that is cut short brings no CONFIRMED after FINALIZED, though the block was once lost', async () => {
  const [a, b] = cluster(2);
  const { chain } = world;
  const switchTo = async (blocks) => {
    chain.blocks = blocks;
    for (const node of [a, b]) node.follow();
    await pass(1000);
  };
  await start(a, b);
  const [first] = chain.blocks;
  const block = blockAfter(first, [TXS[0]]);
  await switchTo([first, block]);
  await switchTo([first, blockAfter(first, [], { fork: 'short-lived' })]);
  await switchTo([first, block]);

  const subscriber = newSubscriber();
  await readFrom(a, subscriber);
  while (chain.finalized < block.number) chain.mine(0);
  await switchTo(chain.blocks);
  expect(await readFrom(a, subscriber)).toEqual(['FINALIZED']);

  // A cursor has several parts while a node is taking the subscriber over.
  const [finalized] = a.events.newestFirst();
  subscriber.session.cursor = Array(2).fill(a.events.cursorOf(finalized)).join('~');
  expect(await readFrom(b, subscriber)).toEqual(['FINALIZED']);
});
