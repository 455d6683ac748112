import { expect, onTestFinished, test } from 'vitest';
import { NodeProcess } from '../../scripts/devnet/index.js';
import { subscribe } from '../support/graphql-client.js';
import { dataDir, readData } from '../support/shared-data.js';
import { emptyBlock, FakeNode } from '../upstream/fake-node.js';

const FIRST_BLOCK = 22_431_080;
const BLOCK_COUNT = 11;
const EVENTS = 'subscription { txEvents { kind tx { hash inclusion { blockHash index } } } }';

/** A node on a stand-in for an Ethereum node whose chain ends just before `blocks`. */
async function startNodeBefore(blocks, settings = {}) {
  const ethereum = await FakeNode.start(1);
  ethereum.blocks = [emptyBlock(FIRST_BLOCK - 1, blocks[0].parentHash)];
  const latestFirst = blocks.flatMap(({ transactions }) => transactions).reverse();
  ethereum.firstNonces = new Map(latestFirst.map(({ from, nonce }) => [from, Number(nonce)]));
  const node = await NodeProcess.start({
    RPCUrl: ethereum.url,
    MemPoolPollingPeriod: 50,
    DropGracePeriod: 0,
    NetworkingEnabled: true,
    ...settings,
  });
  onTestFinished(() => node.stop());
  const { events } = await subscribe(node.url, EVENTS);
  const txsThat = (kind) => events.filter((event) => event.kind === kind).map(({ tx }) => tx);
  return { ethereum, node, txsThat };
}

test.skipIf(dataDir === undefined)(
  'each transaction of 11 mainnet blocks, pooled at one of two nodes, is confirmed exactly once on both',
  async () => {
    const blocks = Array.from({ length: BLOCK_COUNT }, (_, i) =>
      JSON.parse(readData(`mainnet-blocks/${FIRST_BLOCK + i}.json`)),
    );
    const first = await startNodeBefore(blocks);
    const second = await startNodeBefore(blocks, { NetworkingBootstrap: await first.node.multiaddr() });
    const members = [first, second];
    const mined = [];

    for (const [turn, block] of blocks.entries()) {
      const unmined = { blockHash: null, blockNumber: null, transactionIndex: null };
      members[turn % 2].ethereum.pending = block.transactions.map((tx) => ({ ...tx, ...unmined }));
      mined.push(
        ...block.transactions.map(({ hash }, index) => ({ hash, inclusion: { blockHash: block.hash, index } })),
      );
      for (const { txsThat } of members) await expect.poll(() => txsThat('PENDING').length).toBe(mined.length);
      for (const { ethereum } of members) ethereum.mine(block);
      for (const { txsThat } of members) await expect.poll(() => txsThat('CONFIRMED').length).toBe(mined.length);
    }

    const byHash = (a, b) => a.hash.localeCompare(b.hash);
    expect(mined).toHaveLength(1_479);
    for (const { node, txsThat } of members) {
      await node.until('empty', (stat) => stat.pendingPoolSize + stat.queuedPoolSize === 0);
      expect(txsThat('CONFIRMED').sort(byHash)).toEqual(mined.sort(byHash));
      expect(['DROPPED', 'REPLACED', 'REORGED', 'EVICTED'].flatMap(txsThat)).toEqual([]);
    }
  },
);
