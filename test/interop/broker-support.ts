import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Transaction, toQuantity } from 'ethers';
import { expect, onTestFinished } from 'vitest';
import { Child, fundedWallet, GWEI, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';

const CONSUMER = fileURLToPath(new URL('../../.cache/brokers/consumer', import.meta.url));
const UNSET = '0001-01-01T00:00:00Z';

/** Starts the Go program in consumer/, and gives a way to read what it has decoded. */
export async function startConsumer(args, env = {}) {
  if (!existsSync(CONSUMER)) throw new Error('The Go consumer is not built; run .ci/install/brokers.sh.');
  const consumer = new Child('consumer', CONSUMER, args, { env: { TZ: 'UTC', ...env } });
  onTestFinished(() => consumer.stop());
  await consumer.waitFor((line) => line === 'ready' || undefined);
  return () => consumer.lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
}

export async function startRedis(port, ...args) {
  const redis = new Child('redis', 'redis-server', ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', ...args]);
  onTestFinished(() => redis.stop());
  await redis.waitFor((line) => /ready to accept connections/i.test(line) || undefined);
  return redis;
}

export async function startPublisher(settings) {
  const anvil = await startAnvil();
  onTestFinished(() => anvil.stop());
  const node = await NodeProcess.start({ RPCUrl: anvil.url, MemPoolPollingPeriod: 50, ...settings });
  onTestFinished(() => node.stop());
  return { anvil, node, wallet: await fundedWallet(anvil) };
}

/** Sends each once the node serves the one before, since those of one snapshot are told in the snapshot's order. */
export async function sendInTurn({ node, wallet }, count) {
  const sent = [];
  while (sent.length < count) {
    sent.push((await wallet.send()).hash);
    await node.until('serving it', (stat) => stat.healthy && stat.pendingPoolSize === sent.length);
  }
  return sent;
}

/** Takes transactions through all four topics, and checks what Go made of each message. */
export async function expectHarmonysMessages({ anvil, wallet }, messages, topics) {
  const [pendingEntry, pendingExit, queuedEntry, queuedExit] = topics;
  const of = (tx) => messages().filter(({ Hash }) => Hash === tx.hash);
  const story = (tx) => of(tx).map(({ Topic, Pool }) => [Topic, Pool]);

  const stuck = await wallet.send({
    nonce: 1,
    data: `0x${'c0ffee'.repeat(2_000)}`,
    gasLimit: 2_000_000,
    value: 10n ** 20n,
  });
  await expect.poll(() => story(stuck)).toEqual([[queuedEntry, 'queued']]);
  const loser = await wallet.send({ nonce: 0, type: 0 });
  await expect.poll(() => story(loser)).toEqual([[pendingEntry, 'pending']]);
  const winner = await wallet.send({
    nonce: 0,
    to: null,
    gasLimit: 100_000,
    maxFeePerGas: 30n * GWEI,
    maxPriorityFeePerGas: 20n * GWEI,
  });
  await expect.poll(() => story(winner)).toEqual([[pendingEntry, 'pending']]);
  await anvil.mine(1);

  await expect
    .poll(() => [story(stuck), story(loser), story(winner)])
    .toEqual([
      [
        [queuedEntry, 'queued'],
        [queuedExit, 'queued'],
        [pendingEntry, 'pending'],
        [pendingExit, 'confirmed'],
      ],
      [
        [pendingEntry, 'pending'],
        [pendingExit, 'dropped'],
      ],
      [
        [pendingEntry, 'pending'],
        [pendingExit, 'confirmed'],
      ],
    ]);

  for (const sent of [stuck, loser, winner]) {
    const tx = Transaction.from(sent.raw);
    for (const message of of(sent)) {
      expect(message).toMatchObject({
        SameBytes: true,
        From: sent.from,
        To: tx.to?.toLowerCase() ?? null,
        Nonce: toQuantity(tx.nonce),
        Gas: toQuantity(tx.gasLimit),
        GasPrice: toQuantity(tx.maxFeePerGas ?? tx.gasPrice),
        Value: toQuantity(tx.value),
        Input: tx.data,
        Type: toQuantity(tx.type),
        ChainID: toQuantity(tx.chainId),
        V: toQuantity(tx.signature.networkV ?? tx.signature.yParity),
        R: toQuantity(tx.signature.r),
        S: toQuantity(tx.signature.s),
        ReceivedFrom: '',
      });
    }
  }

  const recent = expect.toSatisfy((time) => Math.abs(Date.parse(time) - Date.now()) < 600_000);
  const { blockHash, blockNumber, transactionIndex } = await anvil.rpc('eth_getTransactionByHash', stuck.hash);
  expect(of(stuck)[0]).toMatchObject({ BlockHash: null, QueuedAt: recent, UnstuckAt: UNSET, PendingFrom: UNSET });
  expect(of(stuck)[3]).toMatchObject({
    BlockHash: blockHash,
    BlockNumber: blockNumber,
    TransactionIndex: transactionIndex,
    UnstuckAt: recent,
    PendingFrom: recent,
    ConfirmedAt: recent,
    DroppedAt: UNSET,
  });
  expect(of(loser)[1]).toMatchObject({ QueuedAt: UNSET, ConfirmedAt: UNSET, DroppedAt: recent });
}
