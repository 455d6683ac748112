import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/devnet/index.js';
import { metricOf } from '../support/metrics.js';
import { expectHarmonysMessages, sendInTurn, startConsumer, startPublisher, startRedis } from './broker-support.js';

const TOPICS = ['pending_pool_entry', 'pending_pool_exit', 'queued_pool_entry', 'queued_pool_exit'];
const PASSWORD = 'hunter2';

const subscribe = (port, env) => startConsumer(['redis', `127.0.0.1:${port}`, ...TOPICS], env);

const metric = (node, name) => metricOf(node, `broker_${name}{broker="redis"}`);

test("harmony's decoders read what a node publishes with harmony 0.8's settings", async () => {
  const port = await freePort();
  await startRedis(port, '--requirepass', PASSWORD);
  const messages = await subscribe(port, { REDIS_PASSWORD: PASSWORD });
  const publisher = await startPublisher({
    RedisConnection: 'tcp',
    RedisAddress: `127.0.0.1:${port}`,
    RedisPassword: PASSWORD,
    RedisDB: 1,
  });
  await expectHarmonysMessages(publisher, messages, TOPICS);
  expect(publisher.node.process.output).not.toMatch(/Redis/);
});

test('it publishes over a Unix socket', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'redis-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [port, path] = [await freePort(), join(folder, 'redis.sock')];
  await startRedis(port, '--unixsocket', path);
  const messages = await subscribe(port);
  const { wallet } = await startPublisher({ RedisConnection: 'unix', RedisAddress: path });
  const { hash } = await wallet.send();
  await expect.poll(messages).toMatchObject([{ Hash: hash }]);
});

test('a frozen Redis does not hold up the node, and gets everything when it thaws', async () => {
  const port = await freePort();
  const redis = await startRedis(port);
  const messages = await subscribe(port);
  const { node, wallet } = await startPublisher({ RedisAddress: `127.0.0.1:${port}` });

  redis.signal('SIGSTOP');
  const sent = await sendInTurn({ node, wallet }, 20);
  expect(await metric(node, 'backlog')).toBe(20);

  redis.signal('SIGCONT');
  await expect.poll(() => [...new Set(messages().map(({ Hash }) => Hash))]).toEqual(sent);
});

test('a dead Redis is a problem of a healthy node, until it is back', async () => {
  const port = await freePort();
  const redis = await startRedis(port);
  const { node, wallet } = await startPublisher({ RedisAddress: `127.0.0.1:${port}` });
  await redis.kill();
  await wallet.send();
  const isReported = (stat) => stat.problems.some((problem) => problem.startsWith('Cannot publish to Redis'));
  await node.until('reporting it', (stat) => stat.healthy && stat.pendingPoolSize === 1 && isReported(stat));

  await startRedis(port);
  await node.until('recovered', (stat) => !isReported(stat));
  expect([await metric(node, 'published_total'), await metric(node, 'lost_total')]).toEqual([1, 0]);
  await expect.poll(() => node.process.lines.filter((line) => line.includes('Redis'))).toHaveLength(2);
});

test('a wrong password is named as the cause, and not shown', async () => {
  const port = await freePort();
  await startRedis(port, '--requirepass', 'another');
  const { node } = await startPublisher({ RedisAddress: `127.0.0.1:${port}`, RedisPassword: PASSWORD });
  const stat = await node.until('reporting it', ({ problems }) => problems.some((text) => text.includes('WRONGPASS')));
  expect(JSON.stringify(stat) + node.process.output).not.toContain(PASSWORD);
});
