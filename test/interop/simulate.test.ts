import {
  AbiCoder,
  authorizationify,
  concat,
  getAddress,
  getCreateAddress,
  hashAuthorization,
  id,
  toBeHex,
} from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { assemble, inMemory } from '../../scripts/devnet/assembler.js';
import { GWEI, NodeProcess, Wallet } from '../../scripts/devnet/index.js';
import { deployToken, tokenTransfer } from '../../scripts/devnet/token.js';
import { errorOf } from '../api/clients.js';
import { query } from '../support/graphql-client.js';
import { DEARER, PROMPT } from '../support/nodes.js';
import { address } from '../support/txs.js';
import { BLOB, CHAIN_ID, startGeths } from './geth-chain.js';

// Each simulation is held against what happens when geth then mines the transaction.

const ETHER = `0x${'ee'.repeat(20)}`;
const FORTUNE = 10n ** 24n;
const SIMULATE = `query ($hash: String!) {
  simulate(hash: $hash) { success revertReason gasUsed atBlock transfers { standard token from to amount executed } }
}`;

const NAMES = [
  'alice',
  'bob',
  'carol',
  'splitter',
  'refuser',
  'panicker',
  'custom',
  'mute',
  'loop',
  'burner',
  'blobReader',
];
const at = Object.fromEntries(NAMES.map((name) => [name, address(name)]));

const encode = (signature, types, values) =>
  concat([id(signature).slice(0, 10), AbiCoder.defaultAbiCoder().encode(types, values)]);
const reverting = (data) => assemble(`${inMemory(data)} REVERT`);
const pay = (to, amount) => `0 0 0 0 ${amount} ${to} GAS CALL`;

const CONTRACTS = {
  [ETHER]: '0x',
  // Its payment to the refuser is undone, and it goes on.
  [at.splitter]: assemble(`${pay(at.alice, 30)} ${pay(at.refuser, 5)} ${pay(at.bob, 60)} STOP`),
  [at.refuser]: reverting(encode('Error(string)', ['string'], ['Too little\u202e received'])),
  [at.panicker]: reverting(encode('Panic(uint256)', ['uint256'], [0x11])),
  [at.custom]: reverting(encode('TooLate(uint256)', ['uint256'], [7])),
  [at.mute]: assemble(`${pay(at.alice, 1)} 0 0 REVERT`),
  [at.loop]: assemble('again: 1 @again JUMPI'),
  [at.burner]: '0xfe',
};

const ether = (from, to, amount) => ({
  standard: 'NATIVE',
  token: null,
  from: getAddress(from),
  to: getAddress(to),
  amount: String(amount),
  executed: false,
});
const tokens = (token, ...rest) => ({ ...ether(...rest), standard: 'ERC20', token: getAddress(token) });
const calling = (to, fields = {}) => ({ to, value: 0, gasLimit: 200_000, ...fields });

async function start(contracts = {}) {
  const link = { chainId: CHAIN_ID };
  const wallets = Array.from({ length: 8 }, () => new Wallet(link));
  const rich = wallets.map((wallet) => wallet.address);
  const chain = await startGeths(1, rich, { ...CONTRACTS, ...contracts });
  const [geth] = chain.geths;
  link.rpc = geth.rpc;
  await chain.mine(geth);
  const node = await NodeProcess.start({ ...PROMPT, RPCUrl: geth.url, WSUrl: geth.wsUrl });
  onTestFinished(() => node.stop());

  const shown = ({ hash }) =>
    expect.poll(() => query(node.url, `{ tx(hash: "${hash}") { pool } }`)).not.toEqual({ tx: null });
  const mine = async () => {
    await chain.mine(geth);
    const summary = { block: { hash: chain.head.payload.blockHash } };
    await expect.poll(() => query(node.url, '{ summary { block { hash } } }')).toEqual({ summary });
  };
  const receiptOf = ({ hash }) => geth.rpc('eth_getTransactionReceipt', hash);
  const simulated = new Map();
  return {
    wallets,
    node,
    mine,
    balanceOf: async (owner) => BigInt(await geth.rpc('eth_getBalance', owner, 'latest')),
    async send(wallet, fields) {
      const tx = await wallet.send(fields);
      await shown(tx);
      return tx;
    },
    async simulate(tx, { isMined = true } = {}) {
      const { simulate } = await query(node.url, SIMULATE, { hash: tx.hash });
      expect(simulate.atBlock).toBe(String(Number(chain.head.payload.blockNumber)));
      if (isMined) simulated.set(tx, simulate);
      return simulate;
    },
    errorOf: ({ hash }) => errorOf(node.url, SIMULATE, { hash }),
    /** Mines all that was simulated, and compares the receipts. */
    async compare() {
      expect(simulated.size).toBeGreaterThan(0);
      for (const [tx, { success, gasUsed }] of simulated) {
        await expect.poll(async () => (await receiptOf(tx)) ?? mine()).toBeTruthy();
        const receipt = await receiptOf(tx);
        expect({ success, gasUsed }).toEqual({
          success: receipt.status === '0x1',
          gasUsed: `${BigInt(receipt.gasUsed)}`,
        });
      }
    },
  };
}

test('ether that moves inside contracts is listed, but not a payment that was undone', async () => {
  const { wallets, send, simulate, compare, balanceOf, errorOf } = await start();
  const [payer, creator] = wallets;
  const split = await send(payer, calling(at.splitter, { value: 100 }));
  expect(await simulate(split)).toMatchObject({
    success: true,
    revertReason: null,
    transfers: [
      ether(payer.address, at.splitter, 100),
      ether(at.splitter, at.alice, 30),
      ether(at.splitter, at.bob, 60),
    ],
  });
  const creation = await send(creator, calling(null, { value: 9, data: assemble(`${pay(at.carol, 4)} STOP`) }));
  const created = getCreateAddress(creation);
  expect((await simulate(creation)).transfers).toEqual([
    ether(creator.address, created, 9),
    ether(created, at.carol, 4),
  ]);

  await compare();
  const owners = [at.splitter, at.alice, at.bob, at.carol, at.refuser, created];
  expect(await Promise.all(owners.map(balanceOf))).toEqual([10n, 30n, 60n, 4n, 0n, 5n]);
  expect(await errorOf(split)).toMatch(/^NOT_FOUND: .* has been mined/);
});

test('a failure gives its reason and no transfers, and does not stop the nonces after it', async () => {
  const { wallets, send, simulate, compare } = await start();
  for (const [to, revertReason] of [
    [at.refuser, 'Too little received'],
    [at.panicker, 'panic 0x11: arithmetic overflow or underflow'],
    [at.custom, `custom error ${id('TooLate(uint256)').slice(0, 10)}: ${toBeHex(7, 32)}`],
    [at.mute, null],
    [at.loop, 'out of gas'],
    [at.burner, 'invalid opcode: INVALID'],
  ]) {
    const tx = await send(wallets[0], calling(to, { value: 1 }));
    expect(await simulate(tx)).toMatchObject({ success: false, revertReason, transfers: [] });
  }
  expect(await simulate(await send(wallets[0], {}))).toMatchObject({ success: true, gasUsed: '21000' });
  await compare();
});

test('it runs after the earlier nonces, and again when one of them is replaced', async () => {
  const { wallets, node, send, simulate, compare, errorOf } = await start();
  const [owner] = wallets;
  const token = await deployToken(owner, { symbol: 'GOLD', decimals: 6 });
  const payment = await send(owner, { ...tokenTransfer(token, at.bob, 5n), nonce: 2 });
  expect(await errorOf(payment)).toMatch(/^CANNOT_SIMULATE: .* nonce 1 is missing/);

  const spendsAll = await send(owner, { ...tokenTransfer(token, at.alice, 10n ** 30n), nonce: 1 });
  expect(await simulate(payment, { isMined: false })).toMatchObject({ success: false, transfers: [] });
  await send(owner, { nonce: 1, ...DEARER });
  expect(await simulate(payment)).toMatchObject({
    success: true,
    transfers: [tokens(token, owner.address, at.bob, 5)],
  });

  await compare();
  expect(await errorOf(spendsAll)).toMatch(/^NOT_FOUND: .* has been dropped/);
  const contracts = JSON.stringify([token, at.refuser, at.loop, at.burner, at.alice]);
  expect((await query(node.url, `{ tokens(addresses: ${contracts}) { symbol decimals } }`)).tokens).toEqual([
    { symbol: 'GOLD', decimals: 6 },
    ...Array(4).fill({ symbol: null, decimals: null }),
  ]);
});

test('every type of transaction runs with all of its fields', async () => {
  // It reverts unless BLOBHASH gives a hash.
  const needsBlob = '0x5f496008575f5ffd5b00';
  const { wallets, send, simulate, compare } = await start({ [at.blobReader]: needsBlob });
  const [legacy, listed, blobber, sponsor, authority, plain] = wallets;
  const accessList = [{ address: at.alice, storageKeys: [toBeHex(1, 32)] }];
  const delegation = { address: at.splitter, nonce: 0, chainId: CHAIN_ID };
  const signature = authority.key.sign(hashAuthorization(delegation));
  const authorizationList = [authorizationify({ ...delegation, signature })];

  expect(await simulate(await send(legacy, { type: 0 }))).toMatchObject({ gasUsed: '21000' });
  const withList = await send(listed, calling(at.alice, { type: 1, accessList }));
  expect(await simulate(withList)).toMatchObject({ gasUsed: '25300' });
  expect(await simulate(await send(blobber, calling(at.blobReader, BLOB)))).toMatchObject({ success: true });
  expect(await simulate(await send(plain, calling(at.blobReader)))).toMatchObject({ success: false });
  const delegating = await send(sponsor, calling(authority.address, { type: 4, authorizationList }));
  expect((await simulate(delegating)).transfers).toEqual([
    ether(authority.address, at.alice, 30),
    ether(authority.address, at.bob, 60),
  ]);
  await compare();
});

test('a fee cap under the base fee waits, and a sender who cannot pay gets no verdict', async () => {
  const { wallets, node, send, simulate, compare, errorOf } = await start();
  const [thrifty, spender] = wallets;
  const cheap = await send(thrifty, { maxFeePerGas: GWEI / 2n, maxPriorityFeePerGas: 10_000 });
  expect(await query(node.url, `{ tx(hash: "${cheap.hash}") { blocker } }`)).toEqual({
    tx: { blocker: 'FEE_BELOW_BASE' },
  });
  expect(await simulate(cheap)).toMatchObject({ success: true });
  expect(await simulate(await send(thrifty, calling(at.refuser)))).toMatchObject({ success: false });

  // geth takes both only in this order.
  const value = (FORTUNE * 2n) / 3n;
  const unpaid = await send(spender, { nonce: 1, value });
  await send(spender, { nonce: 0, value });
  expect(await errorOf(unpaid)).toMatch(/^CANNOT_SIMULATE: .*insufficient funds/);
  await compare();
});

test("earlier nonces may fill more than a block, but past geth's gas budget there is no verdict", async () => {
  const { wallets, send, simulate, compare, errorOf } = await start();
  const [wallet] = wallets;
  const burn = (gasLimit) => send(wallet, calling(at.burner, { gasLimit }));
  for (let i = 0; i < 4; i++) await burn(11_000_000);
  expect(await simulate(await send(wallet, {}))).toMatchObject({ success: true });
  // Of the 50 million, 30,000 are then left. That is enough to start the next call, and to fail it.
  await burn(5_949_000);
  const [cut, starved] = [await send(wallet, calling(at.splitter, { value: 100 })), await send(wallet, {})];
  expect(await errorOf(cut)).toMatch(/^LIMIT_EXCEEDED: .*needs more than .*--rpc\.gascap/);
  expect(await errorOf(starved)).toMatch(/^LIMIT_EXCEEDED: .*too little of .*--rpc\.gascap/);

  await compare();
  expect(await simulate(starved)).toMatchObject({ success: true });
  await compare();
});

test('a contract at 0xeeee…eeee cannot pass its logs off as ether', async () => {
  const forger = assemble(`
    1000 0 MSTORE ${at.alice} CALLER ${id('Transfer(address,address,uint256)')} 32 0 LOG3
    ${pay(at.bob, 2)} STOP`);
  const { wallets, send, simulate, compare, balanceOf } = await start({ [ETHER]: forger });
  const tx = await send(wallets[0], calling(ETHER, { value: 3 }));
  expect((await simulate(tx)).transfers).toEqual([
    ether(tx.from, ETHER, 3),
    tokens(ETHER, tx.from, at.alice, 1000),
    ether(ETHER, at.bob, 2),
  ]);
  await compare();
  expect(await Promise.all([at.alice, at.bob].map(balanceOf))).toEqual([0n, 2n]);
});
