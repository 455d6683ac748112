import { test } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { expectHarmonysMessages, startConsumer, startPublisher } from './broker-support.js';

// The server here is a stand-in built on 0hub's protocol package, not 0hub itself.
test("0hub's protocol package and harmony's decoders read what a node publishes", async () => {
  const port = await freePort();
  const messages = await startConsumer(['0hub', `127.0.0.1:${port}`]);
  const publisher = await startPublisher({
    Pub0SubHost: '127.0.0.1',
    Pub0SubPort: port,
    PendingTxEntryTopic: 'in',
    PendingTxExitTopic: 'out',
    QueuedTxEntryTopic: 'wartend',
    QueuedTxExitTopic: 'gelöst',
  });
  await expectHarmonysMessages(publisher, messages, ['in', 'out', 'wartend', 'gelöst']);
});
