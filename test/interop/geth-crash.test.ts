import { Wallet } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { GWEI, NodeProcess } from '../../scripts/devnet/index.js';
import { atHead, logOnFailure } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';
import { CHAIN_ID, FINALITY_LAG, startGeths } from './geth-chain.js';

test('a geth that comes back from kill -9 with a lower head takes back nothing that was final', async () => {
  const wallet = Wallet.createRandom();
  const chain = await startGeths(1, [wallet.address]);
  const [geth] = chain.geths;
  await chain.mine(geth);
  await geth.restart({ crashes: false });
  const node = await NodeProcess.start({
    RPCUrl: geth.url,
    WSUrl: geth.wsUrl,
    MemPoolPollingPeriod: 100,
    DropGracePeriod: 0,
  });
  onTestFinished(() => node.stop());
  logOnFailure([node]);
  const { plain } = await Audience.follow([node]);

  const fees = { maxFeePerGas: 9n * GWEI, maxPriorityFeePerGas: GWEI };
  const raw = await wallet.signTransaction({ chainId: CHAIN_ID, to: wallet.address, gasLimit: 21_000, ...fees });
  const tx = { hash: await geth.rpc('eth_sendRawTransaction', raw) };
  await plain.until(() => plain.storyOf(tx), ['PENDING']);
  for (let blocks = 0; blocks < FINALITY_LAG + 3; blocks++) await chain.mine(geth);
  const story = ['PENDING', 'CONFIRMED', 'FINALIZED'];
  await plain.until(() => plain.storyOf(tx), story);

  await geth.restart({ crashes: true });
  expect(await geth.rpc('eth_blockNumber')).toBe('0x1');
  await node.until('unhealthy', ({ healthy, problems }) => !healthy && /has gone down from \d+ to 1/.test(problems));
  await geth.follow(chain.head, chain.finalized);
  await chain.mine(geth);
  await atHead(geth, node);
  await node.until('healthy', ({ healthy }) => healthy);
  expect([plain.storyOf(tx), plain.error]).toEqual([story, null]);
});
