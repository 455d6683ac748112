import { expect, onTestFinished, test } from 'vitest';
import { startNode } from '../../src/index.js';
import { query } from '../support/graphql-client.js';
import { proxyOf, temporaryFolder, useAnvil } from './support.js';

const anvil = useAnvil();
const PROGRESS = { startingBlock: '0x0', currentBlock: '0x1', highestBlock: '0x1000' };

test('`syncing` is true only while the cause of ill health passes by itself', async () => {
  const proxy = await proxyOf(anvil);
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  proxy.onCall = async ({ method }, forward) => {
    if (method === 'txpool_content') await released;
    return forward();
  };
  const settings = { port: 0, memPoolPollingPeriod: 50, logLevel: 'silent', dataDir: temporaryFolder() };
  const node = await startNode({ ...settings, rpcUrl: proxy.url });
  onTestFinished(() => node.stop());
  const state = () =>
    expect.poll(async () => (await query(node.url, '{ summary { healthy syncing problems } }')).summary);

  await state().toEqual({ healthy: false, syncing: true, problems: [expect.stringContaining('Loading the pool')] });
  release();
  await state().toMatchObject({ healthy: true, syncing: false });

  proxy.onCall = ({ method }, forward) => (method === 'eth_syncing' ? { result: PROGRESS } : forward());
  await state().toMatchObject({ healthy: false, syncing: true });
  proxy.cut();
  await state().toMatchObject({ healthy: false, syncing: false });
});
