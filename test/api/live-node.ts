import { afterAll, beforeAll, expect } from 'vitest';
import { NodeProcess, startAnvil } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';

/** A node process that watches an anvil of its own, for the whole file. */
export function useLiveNode(settings = {}) {
  const live = {
    ask: async (document, variables) => Object.values(await query(live.url, document, variables))[0],

    /** Waits until the transaction stands in that pool, and returns it. */
    async reaches(pool, sending) {
      const tx = await sending;
      await expect.poll(() => live.ask(`{ tx(hash: "${tx.hash}") { pool } }`)).toEqual({ pool });
      return tx;
    },

    /** Waits until the node has the new blocks too. */
    async mine(blocks = 1) {
      await live.anvil.mine(blocks);
      const { hash } = await live.anvil.rpc('eth_getBlockByNumber', 'latest', false);
      await expect.poll(() => live.ask('{ summary { block { hash } } }')).toEqual({ block: { hash } });
    },
  };
  beforeAll(async () => {
    live.anvil = await startAnvil();
    const { url: RPCUrl, wsUrl: WSUrl } = live.anvil;
    live.node = await NodeProcess.start({
      RPCUrl,
      WSUrl,
      MemPoolPollingPeriod: 100,
      DropGracePeriod: 200,
      ...settings,
    });
    live.url = live.node.url;
  });
  afterAll(async () => {
    await live.node?.stop();
    await live.anvil.stop();
    expect(live.node.process.output).not.toContain('"level":"error"');
  });
  return live;
}
