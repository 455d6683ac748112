import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { startNodes } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';

const RESTARTS = 4;

test('a deploy that waits only for health loses no cursor, though each node has a busy pool of its own', async () => {
  const halfOf = (rest) => ({ sees: ({ from }) => Number(`0x${from.at(-1)}`) % 2 === rest });
  const { anvil, members } = await startNodes([halfOf(0), halfOf(1)], { Confirmations: 2 });
  const nodes = members.map(({ node }) => node);
  const audience = await Audience.follow(nodes);
  const payers = await Promise.all(Array.from({ length: 12 }, () => fundedWallet(anvil)));

  const sent = [];
  let isDeploying = true;
  onTestFinished(() => {
    isDeploying = false;
  });
  const traffic = (async () => {
    while (isDeploying) {
      sent.push(await payers[sent.length % payers.length].send());
      if (sent.length % 100 === 0) await anvil.mine();
    }
  })();
  for (let turn = 0; turn < RESTARTS; turn++) {
    await nodes[turn % 2].restart();
    // A subscriber that finds the other node slow may rightly come back to this one.
    for (const subscriber of audience.all) await subscriber.until(() => subscriber.url !== null, true);
  }
  isDeploying = false;
  await traffic;

  await anvil.mine(4);
  for (const subscriber of audience.all) {
    await subscriber.until(() => sent.filter((tx) => subscriber.storyOf(tx).at(-1) !== 'FINALIZED').length, 0);
  }
  expect(audience.client.failures).not.toContain('CURSOR_EXPIRED');
});
