import { expect, test } from 'vitest';
import { blockAfter } from '../../support/txs.js';
import { TXS } from '../chain.js';
import { cluster, newSubscriber, pass, readFrom, start, world } from './script.js';

// A subscriber's connection ends among the events of one block.

async function switchTo(blocks) {
  world.chain.blocks = blocks;
  for (const node of world.nodes) node.follow();
  await pass(1000);
}

test.each([0, 1, 2])('a lost block is taken back only as far as it was told, which is to index %i', async (index) => {
  const [a, b] = cluster(2);
  await start(a, b);
  const [first] = world.chain.blocks;
  const txs = TXS.slice(0, 3);
  await switchTo([first, blockAfter(first, txs)]);
  const last = [...a.events.newestFirst()].find(({ event }) => event.state.tx === txs[index]);
  await switchTo([first, blockAfter(first, [], { fork: 'winner' })]);

  const subscriber = newSubscriber();
  subscriber.session.cursor = a.events.cursorOf(last);
  await readFrom(b, subscriber);
  const reorged = subscriber.session.told.filter(({ kind }) => kind === 'REORGED').map(({ tx }) => tx.hash);
  expect(reorged).toEqual(txs.slice(0, index + 1).map(({ hash }) => hash));
});

test('a move that is cut short brings no CONFIRMED after FINALIZED, though the block was once lost', async () => {
  const [a, b] = cluster(2);
  const { chain } = world;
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
