import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { asked, atHead, DEARER, sendOne, sendUnminable, startLoneNode } from '../support/nodes.js';
import { Audience, PlainSubscriber } from '../support/subscribers.js';

test.each([
  ['SIGTERM', 'stop'],
  ['kill -9', 'kill'],
])('after %s, a lone node resumes its cursors exactly and tells only what has changed', async (_, end) => {
  const { anvil, node, proxy } = await startLoneNode({ Confirmations: 3 });
  const audience = await Audience.follow([node]);
  const start = audience.plain.cursor;
  const unfinalized = await sendOne(anvil);
  await audience.told(unfinalized, 'PENDING');
  await anvil.mine();
  const payer = await fundedWallet(anvil);
  const [mined, discarded, slow] = [await sendOne(anvil), await sendOne(anvil), await payer.send()];
  const [idle, gapped] = [await sendUnminable(anvil), await sendOne(anvil, { nonce: 1 })];
  await audience.told(unfinalized, 'PENDING', 'CONFIRMED');
  for (const tx of [mined, discarded, slow, idle]) await audience.told(tx, 'PENDING');
  await audience.told(gapped, 'QUEUED');

  await node.process[end]();
  await anvil.rpc('anvil_dropTransaction', discarded.hash);
  const fast = await payer.send({ nonce: slow.nonce, ...DEARER });
  await anvil.mine(3);
  const fresh = await sendOne(anvil);
  await node.restart();

  await audience.lastTold(discarded, 'DROPPED:DISCARDED');
  await asked(proxy, 'txpool_content', 2);
  await audience.told(await sendOne(anvil), 'PENDING');
  await audience.told(unfinalized, 'PENDING', 'CONFIRMED', 'FINALIZED');
  await audience.told(mined, 'PENDING', 'CONFIRMED', 'FINALIZED');
  await audience.told(discarded, 'PENDING', 'DROPPED:DISCARDED');
  await audience.told(slow, 'PENDING', 'DROPPED:REPLACED');
  await audience.told(fast, 'CONFIRMED', 'FINALIZED');
  await audience.told(fresh, 'PENDING');
  await audience.told(idle, 'PENDING');
  await audience.told(gapped, 'QUEUED');
  expect(audience.plain.repeats).toEqual([]);

  // Any cursor of either run gives just the events after it, from a later run too.
  await node.process[end]();
  await node.restart();
  const { events } = audience.plain;
  const withoutCursors = (list) => list.map(({ cursor: _, ...event }) => event);
  for (const [index, after] of [start, ...events.slice(0, -1).map(({ cursor }) => cursor)].entries()) {
    const late = new PlainSubscriber([node.url], { after });
    await late.until(() => withoutCursors(late.events), withoutCursors(events.slice(index)));
    expect(late.repeats).toEqual([]);
  }
  expect((await node.stat()).problems).toEqual([]);
});

test('a reorg while the node was away takes back the block that it had told', async () => {
  const { anvil, node } = await startLoneNode();
  const audience = await Audience.follow([node]);
  const tx = await sendOne(anvil);
  await audience.told(tx, 'PENDING');
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED');

  await node.process.kill();
  await anvil.rpc('anvil_reorg', 1, []);
  await anvil.mine(2);
  await anvil.rpc('eth_sendRawTransaction', tx.raw);
  await node.restart();
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'REORGED', 'PENDING');
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'REORGED', 'PENDING', 'CONFIRMED');
});

test.each([
  ['has lost its disk', {}, (node) => node.wipe()],
  ['keeps no history', { HistoryEnabled: false }, (node) => node.process.stop()],
])('a lone node that %s refuses the cursors of its last run', async (_, settings, end) => {
  const { anvil, node } = await startLoneNode(settings);
  const audience = await Audience.follow([node]);
  const tx = await sendOne(anvil);
  await audience.told(tx, 'PENDING');

  await end(node);
  await anvil.rpc('anvil_dropTransaction', tx.hash);
  await node.restart();
  await audience.expired();
});

test('a node that has never reached its Ethereum node turns subscribers away until it has', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  await node.wipe();
  proxy.cut();
  await node.respawn();
  await node.listening();

  const { plain, client } = new Audience([node]);
  await expect.poll(() => plain.closeCodes[0] ?? plain.cursor).toBe(1013);
  await expect.poll(() => client.failures.length > 0 || client.url).toBe(true);
  expect(plain.cursor).toBeUndefined();
  client.close();

  proxy.restore();
  await plain.until(() => plain.url, node.url);
  // Once it is served, not even a transaction that is mined at once gets past it.
  const tx = await sendOne(anvil);
  await anvil.mine();
  await plain.until(() => plain.storyOf(tx).at(-1), 'CONFIRMED');
});

test('a cursor in the format of version 0.1.0 is still accepted', async () => {
  const { anvil, node } = await startLoneNode();
  await anvil.mine();
  await atHead(anvil, node);
  const after = `e1.0123456789ab.42.${Date.now()}.1`;
  const tx = await sendOne(anvil);
  await node.until('holding it', ({ pendingPoolSize }) => pendingPoolSize === 1);
  await anvil.mine();
  await atHead(anvil, node);

  await new Audience([node], { after }).told(tx, 'PENDING', 'CONFIRMED');
});

test('a node that has seen the finalized tag work does not count blocks in its place after a restart', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const audience = await Audience.follow([node]);
  const tx = await sendOne(anvil);
  await audience.told(tx, 'PENDING');
  proxy.onCall = (call, forward) =>
    call.params?.[0] === 'finalized' ? { error: { code: -32000, message: 'finalized block not found' } } : forward();
  await node.process.stop();
  await anvil.mine(70);
  await node.restart();
  await atHead(anvil, node);
  await audience.told(await sendOne(anvil), 'PENDING');
  await audience.told(tx, 'PENDING', 'CONFIRMED');
});
