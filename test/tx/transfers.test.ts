import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { AbiCoder, concat, getCreateAddress, Interface, id, MaxUint256, toBeHex, zeroPadValue } from 'ethers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { publicTransfersOf } from '../../src/events/public-transfers.js';
import { requestedTransfersOf, transfersInLogs, txFromRpc } from '../../src/tx/index.js';
import { dataDir, readData } from '../support/shared-data.js';
import { address, signedTx } from '../support/txs.js';

const [token, from, to, operator] = ['token', 'from', 'to', 'operator'].map(address);
const sender = signedTx('payer').from;

const call = (signature, ...args) => new Interface([`function ${signature}`]).encodeFunctionData(signature, args);
const requested = (data, fields = {}) => requestedTransfersOf(signedTx('payer', { to: token, data, ...fields }));
const transfer = (standard, amount, tokenId = null, more = {}) => ({
  standard,
  token,
  from,
  to,
  amount,
  tokenId,
  ...more,
});

function log(signature, ...args) {
  const abi = new Interface([`event ${signature}`]);
  return { address: token, ...abi.encodeEventLog(abi.fragments[0], args) };
}
const ERC20 = 'Transfer(address indexed, address indexed, uint256)';
const BATCH = 'TransferBatch(address indexed, address indexed, address indexed, uint256[], uint256[])';
const BATCH_CALL = 'safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)';

test.each([
  ['transfer(address,uint256)', [to, MaxUint256], [transfer('ERC20', MaxUint256, null, { from: sender })]],
  ['transferFrom(address,address,uint256)', [from, to, 5], [transfer('UNKNOWN', 5n)]],
  ['safeTransferFrom(address,address,uint256)', [from, to, 0], [transfer('ERC721', 1n, 0n)]],
  ['safeTransferFrom(address,address,uint256,bytes)', [from, to, 7, '0x12'], [transfer('ERC721', 1n, 7n)]],
  ['safeTransferFrom(address,address,uint256,uint256,bytes)', [from, to, 7, 3, '0x'], [transfer('ERC1155', 3n, 7n)]],
  [BATCH_CALL, [from, to, [7, 8], [1, 2], '0x'], [transfer('ERC1155', 1n, 7n), transfer('ERC1155', 2n, 8n)]],
  [BATCH_CALL, [from, to, [7, 8], [1], '0x'], []],
  ['approve(address,uint256)', [to, 5], []],
])('a call of %s asks for what it names', (signature, args, transfers) => {
  expect(requested(call(signature, ...args))).toEqual(transfers);
});

test('the value comes before the call, a memo after it is ignored, and a call that is cut short asks for nothing', () => {
  const data = call('transfer(address,uint256)', to, 5);
  expect(requested(concat([data, '0xbeef']), { value: 9 })).toEqual([
    transfer('NATIVE', 9n, null, { token: null, from: sender, to: token }),
    transfer('ERC20', 5n, null, { from: sender }),
  ]);
  expect(requested(data.slice(0, -2))).toEqual([]);
});

test.each([0, 1, 127, 128, 70_000])(
  'a creation with nonce %i pays the new contract, and its code is no call',
  (nonce) => {
    const transfers = requested(call('transfer(address,uint256)', to, 5), { to: null, value: 1, nonce });
    expect(transfers.map((one) => one.to)).toEqual([getCreateAddress({ from: sender, nonce }).toLowerCase()]);
  },
);

test('no offset or length in a batch makes more transfers than it has words, or throws', () => {
  const word = fc.oneof(
    fc.bigInt(0n, 8n),
    fc.bigInt(0n, 12n).map((n) => 32n * n),
    fc.bigInt(0n, MaxUint256),
  );
  const sound = log(BATCH, operator, from, to, [1, 2], [3, 4]);
  let found = 0;
  const holds = (changes) => {
    const words = sound.data.slice(2).match(/.{64}/g);
    for (const [at, value] of changes) words[at] = toBeHex(value, 32).slice(2);
    const transfers = transfersInLogs([{ ...sound, data: `0x${words.join('')}` }]);
    found += transfers.length;
    return transfers.length <= words.length;
  };
  fc.assert(fc.property(fc.array(fc.tuple(fc.nat(7), word), { minLength: 1, maxLength: 4 }), holds), {
    seed: 1,
    numRuns: 1000,
  });
  expect(found).toBeGreaterThan(0);
});

test('logs give the transfers of each standard, in order and in any letter case', () => {
  const shouted = log(ERC20, from, to, 6);
  const logs = [
    log(ERC20, from, to, 5),
    log('Approval(address indexed, address indexed, uint256)', from, to, 5),
    log('Transfer(address indexed, address indexed, uint256 indexed)', from, to, 7),
    log(
      'TransferSingle(address indexed, address indexed, address indexed, uint256, uint256)',
      operator,
      from,
      to,
      7,
      3,
    ),
    log(BATCH, operator, from, to, [8, 9], [1, 2]),
    log('Transfer(address, address, uint256)', from, to, 4),
    { address: token, topics: [], data: '0x' },
    { ...shouted, address: `0x${token.slice(2).toUpperCase()}` },
  ];
  expect(transfersInLogs(logs)).toEqual([
    transfer('ERC20', 5n),
    transfer('ERC721', 1n, 7n),
    transfer('ERC1155', 3n, 7n),
    transfer('ERC1155', 1n, 8n),
    transfer('ERC1155', 2n, 9n),
    transfer('UNKNOWN', 4n),
    transfer('ERC20', 6n),
  ]);
});

test("a contract's odd log is no transfer, but a reply that is broken is no answer", () => {
  const topics = [id('Transfer(address,address,uint256)'), zeroPadValue(from, 32)];
  const data = AbiCoder.defaultAbiCoder().encode(['uint256'], [1]);
  expect(
    transfersInLogs([
      { address: token, topics, data },
      { ...log(ERC20, from, to, 5), data: '0x' },
    ]),
  ).toEqual([]);
  const broken = [undefined, null, [null], [{ address: token }], [{ ...log(ERC20, from, to, 5), data: undefined }]];
  expect(broken.map(transfersInLogs)).toEqual(broken.map(() => null));
});

test('ether that the chain itself logs is the native coin, and the value is not counted twice', () => {
  const tx = signedTx('payer', { to: operator, value: 9 });
  const system = (...args) => ({ ...log(ERC20, ...args), address: `0x${'f'.repeat(39)}e` });
  const transfers = transfersInLogs([system(sender, operator, 9), system(operator, to, 4)]);
  const shown = publicTransfersOf({ tx, inclusion: { success: true, transfers } }, false);
  expect(shown.map(({ standard, token, to, amount }) => [standard, token, to.toLowerCase(), amount])).toEqual([
    ['NATIVE', null, operator, '9'],
    ['NATIVE', null, to, '4'],
  ]);
});

test.skipIf(!dataDir)('the token payments of real blocks are read as ethers reads them', () => {
  const abi = new Interface(['function transfer(address,uint256)', 'function transferFrom(address,address,uint256)']);
  const txs = readdirSync(join(dataDir, 'mainnet-blocks')).flatMap(
    (file) => JSON.parse(readData(`mainnet-blocks/${file}`)).transactions,
  );
  const payments = txs.flatMap((json) => {
    const args =
      abi.getFunction(json.input.slice(0, 10).padEnd(10, '0')) && abi.parseTransaction({ data: json.input }).args;
    return args ? [{ json, expected: { to: args.at(-2).toLowerCase(), amount: args.at(-1) } }] : [];
  });
  expect(payments.length).toBeGreaterThan(200);
  for (const { json, expected } of payments)
    expect(requestedTransfersOf(txFromRpc(json, 1n)).at(-1)).toMatchObject(expected);
});
