import { expect, test } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { expectHarmonysMessages, sendInTurn, startConsumer, startPublisher } from './broker-support.js';

const TOPICS = ['in', 'out', 'wartend', 'gelöst'];

async function startPublisherTo(port) {
  const [PendingTxEntryTopic, PendingTxExitTopic, QueuedTxEntryTopic, QueuedTxExitTopic] = TOPICS;
  const topics = { PendingTxEntryTopic, PendingTxExitTopic, QueuedTxEntryTopic, QueuedTxExitTopic };
  return startPublisher({ Pub0SubHost: '127.0.0.1', Pub0SubPort: port, ...topics });
}

const startHub = (port) => startConsumer(['0hub', `127.0.0.1:${port}`, ...TOPICS]);

test("0hub's server and subscriber carry what a node publishes, and harmony's decoders read it", async () => {
  const port = await freePort();
  const messages = await startHub(port);
  const publisher = await startPublisherTo(port);
  await expectHarmonysMessages(publisher, messages, TOPICS);
  expect(publisher.node.process.output).not.toMatch(/0hub/);
});

test('a backlog reaches 0hub whole and in order', async () => {
  const port = await freePort();
  const { node, wallet } = await startPublisherTo(port);
  await node.process.waitFor((line) => line.includes('Cannot publish to 0hub') || undefined);
  const sent = await sendInTurn({ node, wallet }, 50);

  // 0hub keeps nothing for a subscriber that is yet to come.
  node.process.signal('SIGSTOP');
  const messages = await startHub(port).finally(() => node.process.signal('SIGCONT'));
  await expect.poll(() => messages().map(({ Hash }) => Hash)).toEqual(sent);
});
