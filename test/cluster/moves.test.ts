import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';
import { asked, atHead, DEARER, expectState, holdAt, sendOne, startNodes } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';

// Two nodes, and subscribers that move from one to the other by cursor.

test.each([
  ['keep their disks', {}, false],
  ['lose their disks', {}, true],
  ['keep no history', { HistoryEnabled: false }, false],
])('every story ends rightly after a rolling restart of nodes that %s', async (_, settings, isWiped) => {
  const cluster = await startNodes([{}, {}], { Confirmations: 4, ...settings });
  const { anvil } = cluster;
  const [a, b] = cluster.members.map(({ node }) => node);
  const audience = await Audience.follow([a, b]);

  const unfinalized = await sendOne(anvil);
  await audience.told(unfinalized, 'PENDING');
  await anvil.mine(2);
  await atHead(anvil, a, b);
  const payer = await fundedWallet(anvil);
  const [slow, resent, waiting] = [await payer.send(), await sendOne(anvil), await sendOne(anvil)];
  for (const tx of [slow, resent, waiting]) await audience.told(tx, 'PENDING');
  const fast = await payer.send({ nonce: slow.nonce, ...DEARER });
  await anvil.rpc('anvil_dropTransaction', resent.hash);
  await audience.told(slow, 'PENDING', 'REPLACED');
  await audience.told(resent, 'PENDING', 'DROPPED:DISCARDED');

  for (const [node, other] of [
    [b, a],
    [a, b],
  ]) {
    if (isWiped) await node.wipe();
    await node.restart({ NetworkingBootstrap: await other.multiaddr() });
    await cluster.meshed();
    await audience.servedBy(other);
    // This gives the subscribers a cursor from after the restart, as traffic or a ping would.
    await audience.told(await sendOne(anvil), 'PENDING');
  }

  await anvil.rpc('eth_sendRawTransaction', resent.raw);
  await audience.lastTold(resent, 'PENDING');
  await anvil.mine(4);
  await audience.told(unfinalized, 'PENDING', 'CONFIRMED', 'FINALIZED');
  await audience.told(slow, 'PENDING', 'REPLACED', 'DROPPED:REPLACED');
  for (const tx of [fast, resent, waiting]) {
    await audience.lastTold(tx, 'FINALIZED');
    for (const subscriber of audience.all) {
      expect(subscriber.storyOf(tx).slice(-3)).toEqual(['PENDING', 'CONFIRMED', 'FINALIZED']);
    }
  }
});

/** Node a tells of a block and dies. The block loses a fork before b's Ethereum node has reported it. */
async function tellOfLosingBlock({ isOrphanKept }) {
  const { anvil, members } = await startNodes([{}, {}]);
  const [a, b] = members;
  const audience = await Audience.follow([a.node, b.node]);
  const tx = await sendOne(anvil);
  await audience.told(tx, 'PENDING');
  await expectState(b.node, tx, { pool: 'pending' });
  const release = holdAt(b.proxy, 0);
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED');
  await a.node.process.kill();

  const orphan = await anvil.rpc('eth_getBlockByNumber', '0x1', true);
  const receipts = await anvil.rpc('eth_getBlockReceipts', '0x1');
  await anvil.rpc('anvil_reorg', 1, []);
  await anvil.mine(2);
  await anvil.rpc('eth_sendRawTransaction', tx.raw);
  release();
  // anvil forgets an orphan, where geth would still serve it by hash.
  b.proxy.onCall = ({ method, params: [hash, withBodies] }, forward) => {
    if (!isOrphanKept || hash !== orphan.hash) return forward();
    if (method === 'eth_getBlockReceipts') return { result: receipts };
    return { result: withBodies ? orphan : { ...orphan, transactions: [tx.hash] } };
  };
  return { anvil, audience, tx };
}

test('a node takes back a block that it never saw, if its Ethereum node has it', async () => {
  const { anvil, audience, tx } = await tellOfLosingBlock({ isOrphanKept: true });
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'REORGED', 'PENDING');
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'REORGED', 'PENDING', 'CONFIRMED');
});

test('a cursor on a branch that nobody can show gets an error', async () => {
  const { audience } = await tellOfLosingBlock({ isOrphanKept: false });
  // Each refusal takes seconds, so the client's first stands for all its tries.
  await expect.poll(() => audience.client.failures).toContain('CURSOR_EXPIRED');
  await expect.poll(() => audience.plain.error?.code).toBe('CURSOR_EXPIRED');
  expect(audience.client.url).toBeNull();
});

test("a node's clock that was once an hour fast makes the next node skip nothing", async () => {
  const skew = `const { now } = Date; let ahead = 0; Date.now = () => now() + ahead;
    process.on('SIGUSR2', () => console.log('the clock is ahead by', (ahead = ahead ? 0 : 3600000)));`;
  const settings = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(skew)}` };
  const { anvil, members } = await startNodes([{ settings }, {}]);
  const [a, b] = members.map(({ node }) => node);
  const turnClock = async (ahead) => {
    a.process.signal('SIGUSR2');
    await a.process.waitFor((line) => line === `the clock is ahead by ${ahead}` || undefined);
  };
  await turnClock(3_600_000);
  await anvil.mine();
  await atHead(anvil, a, b);
  await turnClock(0);

  const { txs } = await query(a.url, '{ txs { eventCursor } }');
  await a.process.kill();
  const missed = await sendOne(anvil);
  await expectState(b, missed, { pool: 'pending' });
  await new Audience([b], { after: txs.eventCursor }).told(missed, 'PENDING');
});

test("a transaction is not called discarded while its rival's block is on its way to us", async () => {
  const control = { address: '' };
  const { anvil, members } = await startNodes([{ sees: ({ from }) => from === control.address }, {}]);
  const [a, b] = members;
  const audience = await Audience.follow([a.node]);
  const [payer, controller] = [await fundedWallet(anvil), await fundedWallet(anvil)];
  control.address = controller.address;
  /** Node a has had the time and the occasion to drop whatever it was going to. */
  const dropAnother = async () => {
    const tx = await controller.send({ nonce: 0, value: ++controller.nonce });
    await audience.told(tx, 'PENDING');
    await anvil.rpc('anvil_dropTransaction', tx.hash);
    await audience.lastTold(tx, 'DROPPED:DISCARDED');
  };
  // Only a's Ethereum node has those, so their drops wait for no block.
  b.proxy.pool.sees = ({ from }) => from !== control.address;

  const slow = await payer.send();
  await audience.told(slow, 'PENDING');
  const fast = await payer.send({ nonce: slow.nonce, ...DEARER });
  await expectState(a.node, slow, { sightings: [{ held: false }] });
  await dropAnother();

  const release = holdAt(a.proxy, 0);
  await anvil.mine();
  await expectState(a.node, fast, { sightings: [{ held: false }] });
  // Node a drops nothing at all while it is behind its peer, so its polls must measure the time.
  await asked(a.proxy, 'eth_chainId', 40);
  release();
  await audience.told(fast, 'PENDING', 'CONFIRMED');
  await audience.told(slow, 'PENDING', 'REPLACED', 'DROPPED:REPLACED');
});
