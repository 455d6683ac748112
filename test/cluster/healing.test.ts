import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { query } from '../support/graphql-client.js';
import { expectViews, SplitCluster } from '../support/split-cluster.js';

let cluster;
let a;
let b;
let c;

beforeAll(async () => {
  cluster = await SplitCluster.start({ MemPoolPollingPeriod: 100, DropGracePeriod: 300, PeerTimeout: 3_000 });
  a = await cluster.add();
  [b, c] = await Promise.all([cluster.add(), cluster.add()]);
  await cluster.meshed();
});
afterAll(() => cluster.stop());

beforeEach(async ({ onTestFailed }) => {
  onTestFailed(() => {
    for (const { name, node } of cluster.members)
      console.error(`node ${name}:\n${node.process.lines.slice(-30).join('\n')}`);
  });
  await cluster.anvil.mine();
  await expectViews([a, b, c], []);
});

async function fateOf({ node }, hash) {
  return (await query(node.url, `{ tx(hash: "${hash}") { pool dropReason } }`)).tx;
}

test('a frozen peer loses its holdings and only those, and views converge once it runs again', async () => {
  const [own, shared] = [await cluster.sendTo([c]), await cluster.sendTo([b, c])];
  const discarded = await cluster.sendTo([a]);
  await expectViews([a, b, c], [own, shared, discarded]);

  c.node.process.signal('SIGSTOP');
  await cluster.anvil.rpc('anvil_dropTransaction', discarded);
  const missed = [await cluster.sendTo([a]), await cluster.sendTo([b])];
  const untold = await cluster.sendTo([c]);
  await expectViews([a, b], [shared, ...missed]);
  expect(await fateOf(a, own)).toEqual({ pool: 'dropped', dropReason: 'SOURCE_LOST' });

  c.node.process.signal('SIGCONT');
  await expectViews([a, b, c], [own, shared, ...missed, untold]);
  expect(await fateOf(a, own)).toEqual({ pool: 'pending', dropReason: null });
});

test('the mesh outlives kill -9 of its bootstrap node, which then rejoins from the peers that it remembers', async () => {
  const [own, shared] = [await cluster.sendTo([a]), await cluster.sendTo([a, b])];
  await expectViews([a, b, c], [own, shared]);

  await a.node.process.kill();
  const later = [await cluster.sendTo([b]), await cluster.sendTo([c])];
  await expectViews([b, c], [shared, ...later]);

  // A has no bootstrap address, and comes back on another port, so only its own memory can bring it in.
  await a.node.restart();
  await expectViews([a, b, c], [own, shared, ...later]);
});
