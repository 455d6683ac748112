import { afterAll, beforeAll } from 'vitest';
import { NodeProcess, startAnvil } from '../../scripts/devnet/index.js';

/** An anvil and one node that watches it, for the tests of a file. */
export function useRealNode(settings = {}) {
  const net = {};
  beforeAll(async () => {
    net.anvil = await startAnvil();
    const { url, wsUrl } = net.anvil;
    net.node = await NodeProcess.start({ RPCUrl: url, WSUrl: wsUrl, MemPoolPollingPeriod: 100, ...settings });
  });
  afterAll(async () => {
    await net.node?.stop();
    await net.anvil?.stop();
  });
  return net;
}
