import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { expectState, sendOne, startLoneNode, startNodes } from '../support/nodes.js';
import { callerAt } from '../support/rpc-client.js';

/** Polls one filter at each of some nodes in turn, as a load balancer would. */
class Poller {
  got = [];
  #turn = 0;

  constructor(readonly id) {}

  static async install(node, withBodies = false) {
    return new Poller(await callerAt(node.url)('eth_newPendingTransactionFilter', withBodies));
  }

  pollAt(node) {
    return callerAt(node.url)('eth_getFilterChanges', this.id);
  }

  /** Returns what came since the last time. It goes on round all the nodes, so that any repeat shows. */
  async until({ hash }, nodes) {
    const before = this.got.length;
    const poll = async () => {
      const changes = await this.pollAt(nodes[this.#turn++ % nodes.length]);
      expect(changes).toBeInstanceOf(Array);
      this.got.push(...changes);
    };
    const hashes = () => this.got.slice(before).map((item) => item.hash ?? item);
    const deadline = Date.now() + 60_000;
    while (!hashes().includes(hash) && Date.now() < deadline) await poll();
    for (const _ of nodes) await poll();
    return hashes();
  }
}

test('a filter gives each transaction once from any node, and misses none when its node dies and returns', async () => {
  const { anvil, members } = await startNodes([{}, {}, {}]);
  const [a, b, c] = members.map(({ node }) => node);
  const pollers = [await Poller.install(c), await Poller.install(c, true)];
  const wallet = await fundedWallet(anvil);
  const expectOnce = async (nodes) => {
    const tx = await wallet.send();
    for (const poller of pollers) expect(await poller.until(tx, nodes)).toEqual([tx.hash]);
  };
  for (let round = 0; round < 4; round++) await expectOnce([a, b, c]);
  for (const body of pollers[1].got) expect(body).toEqual(await callerAt(c.url)('eth_getTransactionByHash', body.hash));

  const unpolled = await wallet.send();
  await expectState(c, unpolled, { pool: 'pending' });
  await c.process.kill();
  await anvil.mine();
  const meanwhile = await wallet.send();
  for (const poller of pollers) expect(await poller.until(meanwhile, [a, b])).toContain(unpolled.hash);
  await expectOnce([a, b]);
  await c.restart();
  await expectOnce([c, a, b]);

  expect(await callerAt(c.url)('eth_uninstallFilter', pollers[0].id)).toBe(true);
  for (const node of [a, b, c]) expect(await pollers[0].pollAt(node)).toBe('-32000: filter not found');
});

test('a poll that a frozen node answers too late loses nothing', async () => {
  const { anvil, members } = await startNodes([{}, {}]);
  const [a, b] = members.map(({ node }) => node);
  const poller = await Poller.install(b);
  b.process.signal('SIGSTOP');
  onTestFinished(() => b.process.signal('SIGCONT'));
  const first = await sendOne(anvil);
  await expectState(a, first, { pool: 'pending' });
  expect(await poller.pollAt(a)).toEqual([first.hash]);
  const second = await sendOne(anvil);
  b.process.signal('SIGCONT');
  expect(await poller.until(second, [a, b])).toContain(second.hash);
  await expectState(b, second, { pool: 'pending' });
  const third = await sendOne(anvil);
  expect((await poller.until(third, [b, a])).filter((hash) => hash === third.hash)).toHaveLength(1);
});

test.each(['stopped', 'frozen'])('a filter gives what came and was mined while its node was %s', async (how) => {
  const { anvil, members } = await startNodes([{}, {}, {}]);
  const [a, b, c] = members.map(({ node }) => node);
  const poller = await Poller.install(c);
  if (how === 'stopped') await c.process.kill();
  else {
    c.process.signal('SIGSTOP');
    onTestFinished(() => c.process.signal('SIGCONT'));
    expect(await poller.pollAt(a)).toEqual([]);
  }
  // Neither its feed nor gossip that waits in a socket may tell it afterwards.
  members[2].proxy.cut();
  const missed = await sendOne(anvil);
  await expectState(a, missed, { pool: 'pending' });
  await anvil.mine();
  for (const node of [a, b]) await expectState(node, missed, { pool: 'confirmed' });
  members[2].proxy.restore();
  if (how === 'stopped') await c.restart();
  else c.process.signal('SIGCONT');
  expect(await poller.until(missed, [c])).toContain(missed.hash);

  await poller.until(await sendOne(anvil), [a, b, c]);
  const later = await sendOne(anvil);
  expect((await poller.until(later, [a, b, c])).filter((hash) => hash === later.hash)).toHaveLength(1);
});

test('polls that reach several nodes at once give each transaction once', async () => {
  const { anvil, members } = await startNodes([{}, {}, {}]);
  const nodes = members.map(({ node }) => node);
  const poller = await Poller.install(nodes[0]);
  const wallet = await fundedWallet(anvil);
  for (let round = 0; round < 10; round++) {
    const tx = await wallet.send();
    await expectState(nodes[0], tx, { pool: 'pending' });
    expect((await Promise.all(nodes.map((node) => poller.pollAt(node)))).flat()).toEqual([tx.hash]);
  }
});

test('a filter outlasts a restart with history, and is not found after one without', async () => {
  const { anvil, node } = await startLoneNode();
  const poller = await Poller.install(node);
  const unpolled = await sendOne(anvil);
  await expectState(node, unpolled, { pool: 'pending' });
  await anvil.mine();
  await expectState(node, unpolled, { pool: 'confirmed' });
  await node.process.kill();
  const meanwhile = await sendOne(anvil);
  await node.restart();
  expect(await poller.until(meanwhile, [node])).toEqual([unpolled.hash, meanwhile.hash]);

  await node.wipe();
  await node.restart();
  expect(await poller.pollAt(node)).toBe('-32000: filter not found');
});
