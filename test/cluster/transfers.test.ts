import { getAddress } from 'ethers';
import { expect, test } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { deployForwarder, deployToken, forwardedTransfer, tokenTransfer } from '../../scripts/devnet/token.js';
import { adminOf, WITH_WEBHOOKS } from '../support/admin.js';
import { query, subscribe } from '../support/graphql-client.js';
import { atHead, DEARER, expectState, startNodes, withholdReceipts } from '../support/nodes.js';
import { startReceiver } from '../support/receiver.js';
import { address } from '../support/txs.js';

const [alice, bob] = [getAddress(address('alice')), getAddress(address('bob'))];
const TRANSFERS = 'transfers { standard token from to amount tokenId executed }';
const EVENT = `{ id cursor kind matched tx { hash inclusion { success } ${TRANSFERS} } }`;

async function startWithToken(members = [{}]) {
  const cluster = await startNodes(members, { ...WITH_WEBHOOKS, Confirmations: 2 });
  const { anvil } = cluster;
  const wallet = await fundedWallet(anvil);
  const [token, other, forwarder] = [
    await deployToken(wallet),
    await deployToken(wallet),
    await deployForwarder(wallet),
  ];
  await wallet.send(tokenTransfer(token, forwarder, 1000n));
  await anvil.mine(3);
  await atHead(anvil, ...cluster.members.map(({ node }) => node));
  return { ...cluster.members[0], members: cluster.members, anvil, wallet, token, other, forwarder };
}

async function follow(node, filter, more = '') {
  const subscription = await subscribe(node.url, `subscription { txEvents(filter: ${filter} ${more}) ${EVENT} }`);
  const { events } = subscription;
  const of = ({ hash }) => events.filter(({ tx }) => tx.hash === hash);
  return {
    subscription,
    events,
    of,
    told: (tx, ...kinds) => expect.poll(() => of(tx).map(({ kind }) => kind)).toEqual(kinds),
  };
}

async function historyOf(node, filter, more = '') {
  const { history } = await query(node.url, `{ history(filter: ${filter} ${more}) { items ${EVENT} } }`);
  return history.items.toReversed();
}

const withoutCursors = (events) => events.map(({ cursor: _, ...event }) => event);
const paid = ({ tx }) => tx.transfers.map(({ to, amount, executed }) => [to, amount, executed]);

test('party, token and list find ether, direct and forwarded payments in txs, txEvents and history', async () => {
  const { anvil, node, wallet, token, other, forwarder } = await startWithToken();
  await adminOf(node).add('customers', [alice]);
  const filters = {
    party: `{ party: ["${alice}"] }`,
    list: '{ list: "customers" }',
    both: `{ list: "customers", token: ["${token}"] }`,
    token: `{ token: ["${other}"] }`,
    address: `{ address: ["${alice}"] }`,
  };
  const streams = {};
  for (const [name, filter] of Object.entries(filters)) streams[name] = await follow(node, filter);

  const sent = {
    ether: await wallet.send({ to: alice, value: 3n }),
    direct: await wallet.send(tokenTransfer(token, alice, 5n)),
    forwarded: await wallet.send(forwardedTransfer(forwarder, token, alice, 7n)),
    reverting: await wallet.send(tokenTransfer(token, alice, 10n ** 40n)),
    otherToken: await wallet.send(tokenTransfer(other, alice, 9n)),
    toBob: await wallet.send(tokenTransfer(token, bob, 1n)),
  };
  const namesOf = (hashes) => Object.keys(sent).filter((name) => hashes.includes(sent[name].hash));
  for (const tx of Object.values(sent)) await expectState(node, tx, { pool: 'pending' });
  const waiting = async (filter) =>
    namesOf((await query(node.url, `{ txs(filter: ${filter}) { items { hash } } }`)).txs.items.map(({ hash }) => hash));
  expect(await waiting(filters.party)).toEqual(['ether', 'direct', 'reverting', 'otherToken']);
  expect(await waiting(filters.both)).toEqual(['direct', 'reverting']);

  await anvil.mine(2);
  const { party } = streams;
  await party.told(sent.forwarded, 'CONFIRMED', 'FINALIZED');
  await party.told(sent.otherToken, 'PENDING', 'CONFIRMED', 'FINALIZED');
  const transfer = { standard: 'ERC20', token: getAddress(token), from: getAddress(wallet.address), to: alice };
  expect(party.of(sent.direct).map(({ tx }) => tx.transfers)).toEqual(
    [false, true, true].map((executed) => [{ ...transfer, amount: '5', tokenId: null, executed }]),
  );
  expect(party.of(sent.ether).map(paid)).toEqual([false, true, true].map((executed) => [[alice, '3', executed]]));
  expect(party.of(sent.reverting).map(paid)).toEqual([[[alice, String(10n ** 40n), false]], [], []]);
  expect(party.of(sent.forwarded)[0].tx.transfers).toMatchObject([
    { from: getAddress(forwarder), to: alice, amount: '7' },
  ]);
  expect(new Set(party.events.map(({ matched }) => String(matched)))).toEqual(new Set([alice]));

  const expected = {
    party: ['ether', 'direct', 'forwarded', 'reverting', 'otherToken'],
    list: ['ether', 'direct', 'forwarded', 'reverting', 'otherToken'],
    both: ['direct', 'forwarded', 'reverting'],
    token: ['otherToken'],
    address: ['ether'],
  };
  await node.restart();
  for (const [name, { events }] of Object.entries(streams)) {
    expect(namesOf(events.map(({ tx }) => tx.hash)), name).toEqual(expected[name]);
    const kept = (await historyOf(node, filters[name])).filter(({ tx }) => namesOf([tx.hash]).length > 0);
    expect(withoutCursors(kept), name).toEqual(withoutCursors(events));
  }
});

test('a payment that only a lost block showed is followed to its end, through a restart', async () => {
  const { anvil, node, wallet, token, forwarder } = await startWithToken();
  await node.restart({ DropGracePeriod: '1h' });
  const filter = `{ party: ["${alice}"] }`;
  const before = await follow(node, filter);
  const payment = await wallet.send(forwardedTransfer(forwarder, token, alice, 7n));
  await anvil.mine();
  await before.told(payment, 'CONFIRMED');
  await anvil.rpc('anvil_reorg', 1, []);
  await before.told(payment, 'CONFIRMED', 'REORGED', 'PENDING');
  expect(before.events.map(paid)).toEqual([[[alice, '7', true]], [[alice, '7', false]], []]);

  await node.restart();
  const after = await follow(node, filter, `after: "${before.events.at(-1).cursor}"`);
  await wallet.send({ ...DEARER, nonce: payment.nonce });
  await after.told(payment, 'REPLACED');
  await anvil.mine();
  await after.told(payment, 'REPLACED', 'DROPPED');
});

test('a change of a list holds at once, what was told still ends, and a deleted list ends its subscriptions', async () => {
  const { anvil, node, wallet } = await startWithToken();
  const admin = adminOf(node);
  await expect(follow(node, '{ list: "customers" }')).rejects.toThrow(/customers/);
  await admin.add('customers', [alice]);
  const stream = await follow(node, '{ list: "customers" }');
  const early = await wallet.send({ to: alice });
  await stream.told(early, 'PENDING');

  await admin.remove('customers', [alice]);
  await admin.add('customers', [bob]);
  const [late, toBob] = [await wallet.send({ to: alice }), await wallet.send({ to: bob })];
  await stream.told(toBob, 'PENDING');
  expect((await query(node.url, '{ txs(filter: { list: "customers" }) { items { hash } } }')).txs.items).toEqual([
    { hash: toBob.hash },
  ]);
  await anvil.mine();
  await stream.told(toBob, 'PENDING', 'CONFIRMED');
  expect(stream.of(early).map(({ kind, matched }) => [kind, matched])).toEqual([
    ['PENDING', [alice]],
    ['CONFIRMED', [alice]],
  ]);
  expect(stream.of(late)).toEqual([]);

  expect(await admin.ask('mutation { deleteList(name: "customers") }')).toBe(true);
  await expect.poll(() => stream.subscription.error).toMatchObject({ extensions: { code: 'NOT_FOUND' } });
});

test('a receipt that comes after finality, and after a restart, still tells the deposit', async () => {
  const { anvil, node, proxy, wallet, token, forwarder } = await startWithToken();
  const receiver = await startReceiver();
  await adminOf(node).put('deposits', receiver.url, { filter: { party: [alice] }, kinds: ['FINALIZED'] });
  const filter = `{ party: ["${alice}"] }`;
  const before = await follow(node, filter);
  const direct = await wallet.send(tokenTransfer(token, alice, 5n));
  const forwarded = await wallet.send(forwardedTransfer(forwarder, token, alice, 7n));
  await before.told(direct, 'PENDING');
  const release = withholdReceipts(proxy);
  await anvil.mine(2);
  await before.told(direct, 'PENDING', 'CONFIRMED', 'FINALIZED');
  expect(before.of(direct).flatMap(paid)).toEqual(Array(3).fill([alice, '5', false]));
  expect(before.of(forwarded)).toEqual([]);

  await node.restart();
  const plain = await follow(node, `{ from: ["${wallet.address}"] }`);
  const after = await follow(node, filter, `after: "${before.events.at(-1).cursor}"`);
  release();
  for (const [tx, amount] of [
    [direct, '5'],
    [forwarded, '7'],
  ]) {
    await after.told(tx, 'CONFIRMED', 'FINALIZED');
    expect(after.of(tx).flatMap(paid)).toEqual(Array(2).fill([alice, amount, true]));
    await expect.poll(() => receiver.eventsOf(tx).map(paid).at(-1)).toEqual([[alice, amount, true]]);
  }
  const all = [...before.events, ...after.events];
  expect(new Set(all.map(({ id }) => id)).size).toBe(all.length);
  expect(withoutCursors(await historyOf(node, filter))).toEqual(withoutCursors(all));
  expect(await historyOf(node, filter, 'kinds: [FINALIZED]')).toHaveLength(3);

  // For any other reader the verdict has not changed.
  const next = await wallet.send();
  await plain.told(next, 'PENDING');
  expect(plain.events).toHaveLength(1);
  expect((await query(node.url, `{ eventsOf(hash: "${direct.hash}") { kind } }`)).eventsOf).toHaveLength(3);
});

test('a subscriber whose node never read a receipt is told the deposit by the next node', async () => {
  const { anvil, members, wallet, token, forwarder } = await startWithToken([{}, {}]);
  const [a, b] = members;
  const filter = `{ party: ["${alice}"] }`;
  const onA = await follow(a.node, filter);
  withholdReceipts(a.proxy);
  const direct = await wallet.send(tokenTransfer(token, alice, 5n));
  const forwarded = await wallet.send(forwardedTransfer(forwarder, token, alice, 7n));
  await onA.told(direct, 'PENDING');
  await anvil.mine();
  await atHead(anvil, a.node, b.node);
  const later = await wallet.send({ to: alice });
  await onA.told(later, 'PENDING');
  await a.node.process.stop();

  const onB = await follow(b.node, filter, `after: "${onA.events.at(-1).cursor}"`);
  await onB.told(forwarded, 'CONFIRMED');
  const had = new Set(onA.events.map(({ id }) => id));
  expect(
    onB
      .of(direct)
      .filter(({ id }) => !had.has(id))
      .map(paid),
  ).toEqual([[[alice, '5', true]]]);
});
