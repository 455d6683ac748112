import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { deployToken, tokenTransfer } from '../../scripts/devnet/token.js';
import { MempoolClient } from '../../src/client/index.js';
import { ADMIN_TOKEN, adminOf, WITH_WEBHOOKS } from '../support/admin.js';
import { sendOne, startLoneNode, startNodes } from '../support/nodes.js';
import { PATH, SECRET, startReceiver } from '../support/receiver.js';
import { address } from '../support/txs.js';

const alice = address('alice');
const MUTATIONS = [
  'addToList(name: "a", addresses: []) { size }',
  'removeFromList(name: "a", addresses: []) { size }',
  'deleteList(name: "a")',
  'putWebhook(name: "a", url: "http://127.0.0.1:1") { secret }',
  'rewindWebhook(name: "a", to: "2020-01-01") { name }',
  'deleteWebhook(name: "a")',
];
const GUARDED = [...MUTATIONS.map((field) => `mutation { ${field} }`), '{ lists { name } }', '{ webhooks { name } }'];

test("a message's data is the client library's event, and kill -9 loses none", async () => {
  const { anvil, node } = await startLoneNode({ ...WITH_WEBHOOKS, Confirmations: 2 });
  const [admin, receiver, wallet] = [adminOf(node), await startReceiver(), await fundedWallet(anvil)];
  const token = await deployToken(wallet);
  await anvil.mine();
  await admin.add('customers', [alice]);
  const filter = { list: 'customers' };
  const stream = new MempoolClient(node.url).events({ filter });
  onTestFinished(() => stream.close());
  await stream.ready;
  receiver.secret = (await admin.put('deposits', receiver.url, { filter, secret: null })).secret;

  const first = await wallet.send(tokenTransfer(token, alice, 5n));
  await receiver.told(first, 'PENDING');
  const { value: event } = await stream.next();
  expect(event.tx.transfers).toHaveLength(1);
  const { id, type, timestamp, data } = receiver.accepted[0];
  expect({ id, type, timestamp, data }).toEqual({
    id: event.id,
    type: 'transaction.pending',
    timestamp: event.at,
    data: event,
  });

  receiver.answer = () => 500;
  await anvil.mine();
  await expect
    .poll(async () => (await node.stat()).problems)
    .toEqual([expect.stringMatching(/^Webhook deposits: .*500/)]);
  const origin = new URL(receiver.url).origin;
  expect(await admin.webhooks()).toEqual([
    {
      name: 'deposits',
      origin,
      sender: 'a',
      behindBy: expect.stringMatching(/s$/),
      lastError: expect.stringContaining('500'),
    },
  ]);
  const metrics = await (await fetch(`${node.url}/metrics`)).text();
  for (const line of [
    'webhook_deliveries_total{webhook="deposits"} 1',
    'webhook_sender{webhook="deposits"} 1',
    'list_addresses{list="customers"} 1',
  ]) {
    expect(metrics).toContain(`mempool_mesh_${line}\n`);
  }
  const shown = [metrics, JSON.stringify(await node.stat()), ...node.process.lines].join('\n');
  for (const secret of [PATH, receiver.secret, ADMIN_TOKEN]) expect(shown).not.toContain(secret);

  await node.process.kill();
  const second = await wallet.send({ to: alice });
  await anvil.mine(2);
  receiver.answer = () => 200;
  await node.restart();
  await receiver.told(first, 'PENDING', 'CONFIRMED', 'FINALIZED');
  await receiver.told(second, 'CONFIRMED', 'FINALIZED');
  expect([receiver.gaps(), await admin.lists()]).toEqual([[], [{ name: 'customers', size: 1 }]]);

  // From the history of the earlier run too.
  const count = receiver.accepted.length;
  await admin.rewind('deposits', Date.parse(event.at));
  await expect.poll(() => receiver.accepted.length).toBe(count + 5);
  expect([receiver.events().length, receiver.gaps()]).toEqual([5, []]);
});

test('only AdminToken manages lists and webhooks, never by GET, and no error shows a secret', async () => {
  const { node } = await startLoneNode({ ApiToken: 'the-token-of-a-reader' });
  for (const document of GUARDED) {
    await expect(adminOf(node, 'the-token-of-a-reader').ask(document)).rejects.toThrow(
      /^UNAUTHENTICATED: .*has none set/,
    );
  }
  await node.restart({ AdminToken: ADMIN_TOKEN });
  const admin = adminOf(node);
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  for (const document of GUARDED) {
    await expect(adminOf(node, 'the-token-of-a-reader').ask(document)).rejects.toThrow(
      /^UNAUTHENTICATED: .*AdminToken/,
    );
    const byGet = await fetch(`${node.url}/v1/graphql?query=${encodeURIComponent(document)}`, { headers });
    expect(await byGet.json()).toMatchObject({ data: null, errors: [{ extensions: { code: 'BAD_INPUT' } }] });
  }
  expect([await admin.lists(), await admin.ask('{ txs { next } }')]).toEqual([[], { next: null }]);
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_chainId' });
  const rpc = await fetch(`${node.url}/v1/rpc/${ADMIN_TOKEN}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  expect((await rpc.json()).result).toBe('0x7a69');

  await expect(admin.add('a', [alice, '0x12'])).rejects.toThrow(/^BAD_INPUT: invalid address: "0x12".*index 1/);
  await expect(admin.add('a b', [alice])).rejects.toThrow(/^BAD_INPUT/);
  await expect(admin.rewind('a', 0)).rejects.toThrow(/^NOT_FOUND/);
  const receiver = await startReceiver();
  const mistakes = [
    admin.put('a', receiver.url),
    admin.put('a', receiver.url, { secret: `${SECRET}!` }),
    admin.put('a', [receiver.url], { secret: [SECRET] }),
    admin.put(receiver.url, 'a'),
    admin.ask(`mutation { putWebhook(name: "a" "${receiver.url}") { secret } }`),
  ];
  for (const { reason } of await Promise.allSettled(mistakes)) {
    expect(reason.message).toMatch(/^BAD_INPUT/);
    for (const secret of [PATH, SECRET]) expect(reason.message).not.toContain(secret);
  }
  expect([await admin.lists(), await admin.webhooks(), receiver.attempts]).toEqual([[], [], []]);
});

test('without DatabaseUrl, a node that has peers says that its lists are its own', async () => {
  const { anvil, members } = await startNodes([{ settings: WITH_WEBHOOKS }, {}]);
  const [a, b] = members.map(({ node }) => node);
  await expect.poll(async () => (await a.stat()).problems).toEqual([expect.stringMatching(/are its own.*DatabaseUrl/)]);
  expect([(await a.stat()).healthy, (await b.stat()).problems]).toEqual([true, []]);
  const receiver = await startReceiver();
  await adminOf(a).put('all', receiver.url);
  await receiver.told(await sendOne(anvil), 'PENDING');
});
