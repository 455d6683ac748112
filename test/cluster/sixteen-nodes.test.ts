import { onTestFinished, test } from 'vitest';
import { expectViews, SplitCluster } from '../support/split-cluster.js';

test('sixteen nodes on one IP address all deliver to one another', { timeout: 600_000 }, async () => {
  // A node polls a peer that has been silent for half of PeerTimeout, which would hide gossip that does not flow.
  const cluster = await SplitCluster.start({ PeerTimeout: 3_600_000 });
  onTestFinished(() => cluster.stop());
  await cluster.add();
  for (let wave = 0; wave < 3; wave++) await Promise.all(Array.from({ length: 5 }, () => cluster.add()));
  await cluster.meshed();

  // A node pulls what its peers held when they met, so only the second round shows that later news arrives too.
  const hashes = [];
  for (let round = 0; round < 2; round++) {
    for (const member of cluster.members) hashes.push(await cluster.sendTo([member]));
    await expectViews(cluster.members, hashes);
  }
});
