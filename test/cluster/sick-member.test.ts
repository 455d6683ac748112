import { expect, test } from 'vitest';
import { query } from '../support/graphql-client.js';
import { atHead, expectState, holdAt, sendOne, sendUnminable, startNodes, stateOf } from '../support/nodes.js';

const unhealthy = (node, problem) =>
  node.until(`unhealthy with ${problem}`, ({ healthy, problems }) => !healthy && problem.test(problems.join()));

test('a member whose Ethereum node is down keeps nothing alive on the others, and is heard again once well', async () => {
  const { anvil, members } = await startNodes([{}, {}], { PeerTimeout: 3_000 });
  const [a, b] = members;
  const [dead, alive] = [await sendOne(anvil), await sendOne(anvil)];
  const heldByBoth = { pool: 'pending', sightings: [{ held: true }, { held: true }] };
  for (const tx of [dead, alive]) await expectState(a.node, tx, heldByBoth);

  b.proxy.cut();
  await unhealthy(b.node, /does not answer/);
  await anvil.rpc('anvil_dropTransaction', dead.hash);
  await expectState(a.node, dead, { pool: 'dropped' });
  expect(await stateOf(b.node, dead)).toMatchObject({ pool: 'pending' });

  const accountOf = (fields) => query(b.node.url, `{ account(address: "${alive.from}") { ${fields} } }`);
  expect(await accountOf('txs { hash }')).toEqual({ account: { txs: [{ hash: alive.hash }] } });
  // Often enough for the query to be compiled.
  for (let i = 0; i < 4; i++)
    await expect(accountOf('nextNonce')).rejects.toThrow(/nonce|does not answer|refused|closed/i);

  b.proxy.restore();
  await expectState(a.node, alive, heldByBoth);
  await expectState(b.node, dead, { pool: 'dropped' });
  expect(await stateOf(a.node, dead)).toMatchObject({ pool: 'dropped' });
});

test('a member whose Ethereum node stays at one block turns unhealthy, and drops nothing until it goes on', async () => {
  const { anvil, members } = await startNodes([{}, {}]);
  const [a, b] = members;
  const tx = await sendUnminable(anvil);
  await expectState(b.node, tx, { pool: 'pending' });
  const release = holdAt(b.proxy, 0);
  await anvil.mine(3);
  const headsOf = async ({ url }) => (await query(url, '{ sources { head } }')).sources;
  await expect.poll(() => headsOf(b.node)).toEqual([{ head: '0' }, { head: '3' }]);
  await anvil.rpc('anvil_dropTransaction', tx.hash);
  await expectState(a.node, tx, { pool: 'dropped' });

  await unhealthy(b.node, /is at block 0, and others have gone on to block 3/);
  expect(await stateOf(b.node, tx)).toMatchObject({ pool: 'pending' });
  release();
  await atHead(anvil, b.node);
  await expectState(b.node, tx, { pool: 'dropped', dropReason: 'DISCARDED' });
});
