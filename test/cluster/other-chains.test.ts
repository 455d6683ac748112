import { authorizationify, hashAuthorization, id, Transaction, toQuantity, ZeroAddress } from 'ethers';
import { expect, test } from 'vitest';
import { fundedWallet, Wallet } from '../../scripts/devnet/index.js';
import { query } from '../support/graphql-client.js';
import { atHead, sendUnminable, startLoneNode } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';
import { bucketOf, rpcTx } from '../upstream/fake-node.js';

const UNSIGNED = { nonce: '0x0', gas: '0x0', gasPrice: '0x0', value: '0x0', input: '0x', v: '0x0', r: '0x0', s: '0x0' };
const ask = async ({ url }, field) => Object.values(await query(url, `{ ${field} }`))[0];

/** Returns the way to mine a block to which the proxy adds transactions that anvil cannot make. */
function padBlocks(anvil, proxy) {
  const added = new Map();
  let next = { number: null, txs: [] };
  proxy.onCall = async ({ method, params }, forward) => {
    const answer = await forward();
    const block = method.startsWith('eth_getBlockBy') ? answer.result : null;
    if (!block) return answer;
    if (block.number === next.number && !added.has(block.hash)) added.set(block.hash, next.txs);
    const extra = (added.get(block.hash) ?? []).map((tx) => (params[1] ? tx : tx.hash));
    return { result: { ...block, transactions: [...block.transactions, ...extra] } };
  };
  return async (txs, node) => {
    next = { number: toQuantity(Number(await anvil.rpc('eth_blockNumber')) + 1), txs };
    await anvil.mine();
    await atHead(anvil, node);
    next = { number: null, txs: [] };
  };
}

function systemTxOf(validator, gasLimit) {
  const { hash, from, raw } = validator.sign({ type: 0, gasPrice: 0, gasLimit });
  const { to, signature } = Transaction.from(raw);
  const [v, gas] = [signature.networkV, gasLimit].map(toQuantity);
  return { ...UNSIGNED, type: '0x0', hash, from, to, gas, value: '0x1', v, r: signature.r, s: signature.s, raw };
}

test('deposits and system transactions are followed to the end, through a restart and a reorg', async () => {
  const { anvil, node, proxy } = await startLoneNode({ Confirmations: 3 });
  const mineWith = padBlocks(anvil, proxy);
  const audience = await Audience.follow([node]);
  const waiting = await sendUnminable(anvil);
  await audience.told(waiting, 'PENDING');
  const { from } = waiting;
  const [nonce, gas] = [2n ** 200n + 1n, 2n ** 64n - 1n];
  const system = systemTxOf(new Wallet(anvil), 2n ** 63n - 1n);
  const keyed = { ...UNSIGNED, hash: id('keyed'), type: '0x71', from, r: '0x1' };
  Object.assign(keyed, { nonce: toQuantity(nonce), gas: toQuantity(gas) });
  const deposits = ['0x7e', '0x64', '0x6a', '0x7f'].map((type) => ({ ...UNSIGNED, hash: id(type), type, from }));
  const stateSync = { ...UNSIGNED, hash: id('state sync'), type: '0x0', from: ZeroAddress, to: ZeroAddress };
  const kept = [...deposits, stateSync, system, keyed];
  const lost = { ...deposits[0], hash: id('lost') };

  const waited = ask(node, `waitForTx(hash: "${deposits[0].hash}") { pool }`);
  await mineWith(kept, node);
  expect(await waited).toEqual({ pool: 'confirmed' });
  await mineWith([lost], node);
  await audience.told(lost, 'CONFIRMED');
  await node.process.stop();
  await anvil.rpc('anvil_reorg', 1, []);
  await anvil.mine();
  await node.restart();

  for (const tx of kept) await audience.told(tx, 'CONFIRMED', 'FINALIZED');
  await audience.told(lost, 'CONFIRMED', 'REORGED', 'PENDING', 'DROPPED:DISCARDED');
  await audience.told(waiting, 'PENDING');
  const fieldsOf = ({ hash }, fields) => ask(node, `tx(hash: "${hash}") { ${fields} }`);
  expect(await fieldsOf(system, 'gas raw')).toEqual({ gas: '9223372036854775807', raw: system.raw });
  expect(await fieldsOf(keyed, 'nonce gas')).toEqual({ nonce: String(nonce), gas: String(gas) });
  expect(await ask(node, `txAt(from: "${from}", nonce: "0") { hash }`)).toEqual({ hash: waiting.hash });
  expect(await ask(node, `account(address: "${from}") { nextNonce }`)).toEqual({ nextNonce: '0' });

  await anvil.rpc('anvil_dropTransaction', waiting.hash);
  await audience.told(waiting, 'PENDING', 'DROPPED:DISCARDED');
  for (const { hash } of [waiting, lost]) {
    const verdict = await ask(node, `waitForTx(hash: "${hash}", followReplacement: true) { hash dropReason }`);
    expect(verdict).toEqual({ hash, dropReason: 'DISCARDED' });
  }
});

test("nonces follow the contracts that an account's code creates, whoever calls it", async () => {
  const { anvil, node } = await startLoneNode({ DropGracePeriod: 60_000 });
  const [owner, sponsor] = [await fundedWallet(anvil), await fundedWallet(anvil)];
  const creator = `0x${'c0'.repeat(20)}`;
  // PUSH0 PUSH0 PUSH0 CREATE
  await anvil.rpc('anvil_setCode', creator, '0x5f5f5ff0');
  const delegation = { address: creator, nonce: 0, chainId: anvil.chainId };
  const signature = owner.key.sign(hashAuthorization(delegation));
  await sponsor.send({
    type: 4,
    gasLimit: 200_000,
    authorizationList: [authorizationify({ ...delegation, signature })],
  });
  await anvil.mine();
  const audience = await Audience.follow([node]);
  const call = { to: owner.address, gasLimit: 200_000 };
  const account = () => ask(node, `account(address: "${owner.address}") { nextNonce missingNonces { first } }`);

  const own = await owner.send({ ...call, nonce: 1 });
  await anvil.mine();
  await audience.lastTold(own, 'CONFIRMED');
  expect(await account()).toEqual({ nextNonce: '3', missingNonces: [] });

  // Too large for the blocks that follow.
  const [overtaken, later] = [
    await owner.send({ nonce: 3, gasLimit: 29e6 }),
    await owner.send({ nonce: 5, gasLimit: 29e6 }),
  ];
  await anvil.rpc('evm_setBlockGasLimit', toQuantity(20e6));
  await audience.told(overtaken, 'PENDING');
  await audience.told(later, 'QUEUED');
  await anvil.mine();
  await atHead(anvil, node);
  for (let times = 0; times < 2; times++) await sponsor.send(call);
  await anvil.mine();
  await audience.told(overtaken, 'PENDING', 'DROPPED:NONCE_USED');
  await audience.told(later, 'QUEUED', 'PENDING');
  expect(await account()).toEqual({ nextNonce: '5', missingNonces: [] });
});

test('a sender is short of funds until a block shows otherwise', async () => {
  const { anvil, node } = await startLoneNode();
  const { hash, from } = await sendUnminable(anvil);
  const balanceBecomes = async (wei, blocker) => {
    await anvil.rpc('anvil_setBalance', from, toQuantity(wei));
    await anvil.mine();
    await expect.poll(() => ask(node, `tx(hash: "${hash}") { pool blocker }`)).toEqual({ pool: 'pending', blocker });
  };
  await expect.poll(() => ask(node, `tx(hash: "${hash}") { pool }`)).toEqual({ pool: 'pending' });
  await balanceBecomes(1n, 'INSUFFICIENT_FUNDS');
  await balanceBecomes(10n ** 20n, null);
});

test('a blob transaction is under the blob base fee, also after a restart, until that falls', async () => {
  const { anvil, node, proxy } = await startLoneNode();
  const { address } = await fundedWallet(anvil);
  const blobs = { maxFeePerBlobGas: '0x5', blobVersionedHashes: [`0x01${'ab'.repeat(31)}`] };
  const blob = { ...rpcTx('a'), ...blobs, type: '0x3', from: address };
  let blobFee = '0x6';
  proxy.onCall = async ({ method }, forward) => {
    if (method === 'txpool_content') return { result: { pending: {}, queued: bucketOf([blob]) } };
    const answer = await forward();
    return method === 'eth_feeHistory' ? { result: { ...answer.result, baseFeePerBlobGas: ['0x1', blobFee] } } : answer;
  };
  const blockerBecomes = (blocker) =>
    expect.poll(() => ask(node, `tx(hash: "${blob.hash}") { pool blocker }`)).toEqual({ pool: 'pending', blocker });
  await anvil.mine();
  await blockerBecomes('BLOB_FEE_BELOW_BASE');
  await node.process.stop();
  await node.restart();
  await blockerBecomes('BLOB_FEE_BELOW_BASE');
  blobFee = '0x5';
  await anvil.mine();
  await blockerBecomes(null);
});
