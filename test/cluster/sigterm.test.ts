import { createClient } from 'graphql-ws';
import { createPublicClient, webSocket } from 'viem';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { MempoolClient } from '../../src/client/index.js';
import { metricOf } from '../support/metrics.js';
import { sendOne, startNodes } from '../support/nodes.js';
import { startBalancer } from '../web/balancer.js';

test('after SIGTERM, graphql-ws, viem and our client go on at another node, all with their default options', async () => {
  const { anvil, members } = await startNodes([{}, {}]);
  const [leaving, staying] = members.map(({ node }) => node);
  const targets = [leaving.url];
  const balancer = await startBalancer('/mesh', targets);
  onTestFinished(() => balancer.stop());
  const url = balancer.url.replace('http', 'ws');
  const seen = { graphqlWs: [], viem: [], ours: [] };

  const closeCodes = [];
  const on = { closed: ({ code }) => closeCodes.push(code) };
  const graphqlWs = createClient({ url: `${url}/v1/graphql`, webSocketImpl: WebSocket, on });
  onTestFinished(() => graphqlWs.dispose());
  graphqlWs.subscribe(
    { query: 'subscription { txEvents { tx { hash } } }' },
    { next: ({ data }) => seen.graphqlWs.push(data.txEvents.tx.hash), error() {}, complete() {} },
  );

  const viem = createPublicClient({ transport: webSocket(`${url}/v1/rpc`) });
  onTestFinished(async () => (await viem.transport.getRpcClient()).close());
  viem.watchPendingTransactions({ onTransactions: (hashes) => seen.viem.push(...hashes) });

  const stream = new MempoolClient(balancer.url).events();
  onTestFinished(() => stream.close());
  void (async () => {
    for await (const { tx } of stream) seen.ours.push(tx.hash);
  })();

  await expect.poll(() => metricOf(leaving, 'subscribers')).toBe(3);
  const before = await sendOne(anvil);
  const allSaw = (...txs) => Object.fromEntries(Object.keys(seen).map((name) => [name, txs.map(({ hash }) => hash)]));
  await expect.poll(() => seen).toEqual(allSaw(before));

  // As a Service does, the balancer turns away from a node before that node is stopped.
  targets[0] = staying.url;
  expect(await leaving.process.stop()).toEqual({ code: 0, signal: null });
  await expect.poll(() => metricOf(staying, 'subscribers')).toBe(3);
  const after = await sendOne(anvil);
  await expect.poll(() => seen).toEqual(allSaw(before, after));
  expect(closeCodes).toEqual([1001]);
});
