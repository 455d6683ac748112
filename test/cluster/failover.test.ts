import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI, startCluster } from '../../scripts/devnet/index.js';
import { MempoolClient } from '../../src/client/index.js';

const WALLETS = 100;
const ROUNDS = 20;

async function startTwoNodes() {
  const cluster = await startCluster({ members: [{}, {}], settings: { MemPoolPollingPeriod: 250 } });
  onTestFinished(() => cluster.stop());
  return cluster;
}

/** Follows every event from the first member, with the others to fall back on. */
async function follow({ members }) {
  const stories = new Map();
  const visited = [];
  const stream = new MempoolClient(members.map(({ node }) => node.url)).events({
    kinds: ['QUEUED', 'PENDING', 'CONFIRMED', 'DROPPED'],
    onStatus: ({ connected, url }) => connected && visited.push(url),
  });
  const reading = (async () => {
    for await (const { kind, tx } of stream) stories.set(tx.hash, [...(stories.get(tx.hash) ?? []), kind]);
  })();
  onTestFinished(() => {
    stream.close();
    return reading;
  });
  await stream.ready;

  /** Waits until all of these transactions have had an event of this kind. */
  const heard = (kind, txs) =>
    Promise.race([
      reading,
      expect.poll(() => txs.filter(({ hash }) => !stories.get(hash)?.includes(kind)).length).toBe(0),
    ]);
  return { stories, visited, heard };
}

const sendAll = (wallets, fields) => Promise.all(wallets.map((wallet) => wallet.send(fields)));
const fund = (anvil, count) => Promise.all(Array.from({ length: count }, () => fundedWallet(anvil)));
const storiesOf = (txs, ...kinds) => txs.map(({ hash }) => [hash, kinds]);

test('a client sees the entry and outcome of 2,000 transactions once each, though its node is killed', async () => {
  const cluster = await startTwoNodes();
  const { anvil, members } = cluster;
  const [a, b] = members;
  const wallets = await fund(anvil, WALLETS);
  const { stories, visited, heard } = await follow(cluster);
  const mined = [];
  const outbid = [];

  for (let round = 0; round < ROUNDS; round++) {
    // In the middle round the node dies with a block's outcomes and the next entries on their way.
    const isFatal = round === ROUNDS / 2;
    const txs = await sendAll(wallets.slice(0, WALLETS / 2));
    if (isFatal) await a.node.process.kill();
    txs.push(...(await sendAll(wallets.slice(WALLETS / 2))));
    // One that is mined before any node has seen it has no entry to report.
    await heard('PENDING', txs);

    const bid = { nonce: round, maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI };
    const speedUps = await sendAll(wallets.slice(0, 5), bid);
    await heard('PENDING', speedUps);
    outbid.push(...txs.splice(0, speedUps.length, ...speedUps));
    mined.push(...txs);
    await anvil.mine();
  }
  await heard('CONFIRMED', mined);
  await heard('DROPPED', outbid);

  expect(mined).toHaveLength(2_000);
  expect(visited).toEqual([a.node.url, b.node.url]);
  const expected = [...storiesOf(mined, 'PENDING', 'CONFIRMED'), ...storiesOf(outbid, 'PENDING', 'DROPPED')];
  expect(stories).toEqual(new Map(expected));
});

test.each([
  ['ahead of', 0],
  ['behind', 1],
])('it misses and repeats nothing when the next node is a block %s the last', async (_, lagging) => {
  const cluster = await startTwoNodes();
  const { anvil, members } = cluster;
  const [a, b] = members;
  const wallets = await fund(anvil, 10);
  const { stories, heard } = await follow(cluster);
  const early = await sendAll(wallets);
  await heard('PENDING', early);
  await b.node.until('holding them', ({ pendingPoolSize }) => pendingPoolSize === early.length);

  await members[lagging].proxy.cut();
  await anvil.mine();
  await members[1 - lagging].node.until('at the block', ({ latestBlock }) => latestBlock === 1);
  if (lagging === 1) await heard('CONFIRMED', early);
  await a.node.process.kill();

  await members[lagging].proxy.restore();
  const late = await sendAll(wallets);
  await heard('PENDING', late);
  await anvil.mine();
  await heard('CONFIRMED', late);
  expect(stories).toEqual(new Map(storiesOf([...early, ...late], 'PENDING', 'CONFIRMED')));
});
