import { expect, test } from 'vitest';
import { query } from '../support/graphql-client.js';
import { asked, sendOne, startLoneNode } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';

test('a late receipt reaches queries, FINALIZED and history, whichever side of a restart it comes on', async () => {
  const { anvil, node, proxy } = await startLoneNode({ Confirmations: 2 });
  const audience = await Audience.follow([node]);
  const inclusionOf = async ({ hash }) =>
    (await query(node.url, `{ tx(hash: "${hash}") { inclusion { success gasUsed } } }`)).tx.inclusion;
  const whole = { success: true, gasUsed: '21000' };

  const [early, late] = [await sendOne(anvil), await sendOne(anvil)];
  await audience.told(early, 'PENDING');
  await audience.told(late, 'PENDING');
  let given = null;
  proxy.onCall = ({ method, params }, forward) =>
    method.includes('Receipt') && params[0] !== given ? { result: null } : forward();
  await anvil.mine();
  await audience.told(late, 'PENDING', 'CONFIRMED');
  given = early.hash;
  await expect.poll(() => inclusionOf(early)).toEqual(whole);

  await node.process.stop();
  given = null;
  await anvil.mine();
  await node.restart();
  await asked(proxy, 'eth_getTransactionReceipt', 2);
  expect([await inclusionOf(early), await inclusionOf(late)]).toEqual([whole, { success: null, gasUsed: null }]);

  const waiting = query(node.url, `{ waitForTx(hash: "${late.hash}", final: true) { inclusion { success gasUsed } } }`);
  given = late.hash;
  expect((await waiting).waitForTx.inclusion).toEqual(whole);
  for (const tx of [early, late]) {
    await audience.told(tx, 'PENDING', 'CONFIRMED', 'FINALIZED');
    expect(audience.plain.byHash.get(tx.hash).at(-1).tx.inclusion.success).toBe(true);
  }
});
