import { AbiCoder, concat, getAddress, id, toBeHex, toQuantity } from 'ethers';
import { describe, expect, test } from 'vitest';
import { assemble, inMemory } from '../../scripts/devnet/assembler.js';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { nextBlockTime } from '../../src/api/evm/request.js';
import { revertReasonOf } from '../../src/api/evm/revert-reason.js';
import { JsonRpcError, StatedError } from '../../src/common/json-rpc-error.js';
import { detailsOf } from '../../src/tx/index.js';
import { address, GWEI, signedTx } from '../support/txs.js';
import { errorOf } from './clients.js';
import { useLiveNode } from './live-node.js';
import { riggedApi } from './rigged-api.js';

// The bounds, the cache and the faults. test/interop/simulate.test.ts holds the verdicts against geth's.

const SIMULATE = `query ($hash: String!) {
  simulate(hash: $hash) { success revertReason gasUsed atBlock transfers { standard from to amount } }
}`;
const DEARER = { maxFeePerGas: 20n * GWEI, maxPriorityFeePerGas: 2n * GWEI };

/** A reply in which each call succeeds, and the last has these fields. */
function replyTo([{ blockStateCalls }, parentHash], last = {}) {
  const [{ calls: transactions }] = blockStateCalls;
  const calls = transactions.map(() => ({ status: '0x1', gasUsed: '0x5208', returnData: '0x', logs: [] }));
  Object.assign(calls.at(-1), last);
  return [{ parentHash, transactions, calls }];
}

const transferLog = (token, from, to, amount) => ({
  address: token,
  topics: [id('Transfer(address,address,uint256)'), toBeHex(from, 32), toBeHex(to, 32)],
  data: toBeHex(amount, 32),
});

async function rigged(limits = {}) {
  const endpoint = {
    runs: [],
    answer: (params) => replyTo(params),
    async call(method, params) {
      if (method === 'eth_getCode') return '0x';
      if (method === 'eth_getTransactionCount') return toQuantity(api.rig.nextNonceOf(params[0]));
      endpoint.runs.push(params[0].blockStateCalls[0]);
      return endpoint.answer(params);
    },
  };
  const api = await riggedApi({ rpc: { endpoint }, limits });
  return {
    ...api,
    endpoint,
    hold(sender, fields = {}) {
      const tx = signedTx(sender, fields);
      api.rig.hold('local', tx);
      return tx;
    },
    simulate: ({ hash }) => api.ask(SIMULATE, { hash }),
    failure: ({ hash }) => errorOf(api.url, SIMULATE, { hash }),
  };
}

const valuesOf = ({ calls }) => calls.map(({ value }) => Number(value));

test('an answer is kept until the head or an earlier nonce changes', async () => {
  const { rig, endpoint, hold, simulate } = await rigged();
  hold('a', { value: 1 });
  const tx = hold('a', { nonce: 1, value: 2 });
  await Promise.all([simulate(tx), simulate(tx)]);
  hold('a', { nonce: 2, value: 3 });
  await simulate(tx);
  const rival = hold('a', { value: 4, ...DEARER });
  await simulate(tx);
  rig.mine();
  await simulate(tx);
  rig.mine(rival);
  expect(await simulate(tx)).toMatchObject({ atBlock: String(rig.head.number) });
  expect(endpoint.runs.map(valuesOf)).toEqual([[1, 2], [4, 2], [4, 2], [2]]);
});

test('an outbid rival runs in place of the one that leads', async () => {
  const { endpoint, hold, simulate } = await rigged();
  const outbid = hold('a', { value: 1 });
  hold('a', { value: 2, ...DEARER });
  await simulate(outbid);
  expect(endpoint.runs.map(valuesOf)).toEqual([[1]]);
});

test('base fees are lowered only to the lowest cap that is under them', async () => {
  const { rig, endpoint, hold, simulate } = await rigged();
  const blob = { type: 3, maxFeePerBlobGas: 7, blobVersionedHashes: [`0x01${'00'.repeat(31)}`] };
  const [first, second] = [hold('a'), hold('a', { nonce: 1, ...blob, maxFeePerGas: 2n * GWEI })];
  rig.mine([], { nextBaseFee: 5n * GWEI, nextBlobBaseFee: 9n });
  await simulate(first);
  await simulate(second);
  const fees = endpoint.runs.map(({ blockOverrides }) => [blockOverrides.baseFeePerGas, blockOverrides.blobBaseFee]);
  expect(fees).toEqual([
    [toQuantity(5n * GWEI), undefined],
    [toQuantity(2n * GWEI), '0x7'],
  ]);
});

test('what cannot be run costs no simulation', async () => {
  const limits = { simulatedNonces: 2, simulatedGas: 1_000_000, simulatedBytes: 1000 };
  const { rig, endpoint, hold, failure } = await rigged(limits);
  expect(await failure({ hash: '0x12' })).toMatch(/^BAD_INPUT/);
  expect(await failure({ hash: id('unknown') })).toMatch(/^NOT_FOUND: .*neither pool/);
  expect(await failure(hold('gap', { nonce: 1 }))).toMatch(/^CANNOT_SIMULATE: .*nonce 0 is missing/);
  const spent = hold('spent');
  rig.nonces[spent.from] = 1;
  expect(await failure(spent)).toMatch(/^CANNOT_SIMULATE: .*has been spent/);
  expect(await failure(hold('huge', { gasLimit: 30_000_001 }))).toMatch(/^CANNOT_SIMULATE: .*more gas than a block/);
  const known = signedTx('odd');
  const odd = { ...known, type: 0x76, raw: null, unencoded: detailsOf(known) };
  rig.hold('local', odd);
  expect(await failure(odd)).toMatch(/^CANNOT_SIMULATE: .*type 118/);

  const run = [0, 1, 2, 3].map((nonce) => hold('long', { nonce }));
  expect(await failure(run[3])).toMatch(/^LIMIT_EXCEEDED: it has 3 earlier nonces/);
  expect(await failure(hold('gas', { gasLimit: 1_000_001 }))).toMatch(/^LIMIT_EXCEEDED: .*too much gas/);
  expect(await failure(hold('bytes', { data: `0x${'ab'.repeat(1000)}` }))).toMatch(/^LIMIT_EXCEEDED: .*bytes/);
  expect(endpoint.runs).toEqual([]);
  expect(await failure(run[2])).toBeUndefined();
});

test('aliases share the bound of one request', async () => {
  const { url, endpoint, hold } = await rigged({ simulations: 2 });
  const fields = ['a', 'b', 'c'].map((name) => `${name}: simulate(hash: "${hold(name).hash}") { success }`);
  expect(await errorOf(url, `{ ${fields.join(' ')} }`)).toMatch(/^LIMIT_EXCEEDED: too many simulations in one request/);
  expect(endpoint.runs.length).toBeLessThanOrEqual(2);
});

test('past the rate, only kept answers are given', async () => {
  const { hold, failure } = await rigged({ simulationRate: 0.001 });
  const [first, second] = [hold('a'), hold('b')];
  expect(await failure(first)).toBeUndefined();
  expect(await failure(second)).toMatch(/^LIMIT_EXCEEDED: too many simulations:/);
  expect(await failure(first)).toBeUndefined();
});

test('only so many run at once, and those who ask for the same one wait together', async () => {
  const { endpoint, hold, failure } = await rigged({ runningSimulations: 1 });
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  endpoint.answer = (params) => released.then(() => replyTo(params));
  const [first, second] = [hold('a'), hold('b')];
  const waiting = [failure(first), failure(first)];
  await expect.poll(() => endpoint.runs).toHaveLength(1);
  expect(await failure(second)).toMatch(/^LIMIT_EXCEEDED: too many simulations under way/);
  release();
  expect(await Promise.all(waiting)).toEqual([undefined, undefined]);
  expect(await failure(second)).toBeUndefined();
  expect(endpoint.runs).toHaveLength(2);
});

const throwing = (error) => () => Promise.reject(error);
const altered = (fields) => (params) => [{ ...replyTo(params)[0], ...fields }];
const ending = (fields) => (params) => replyTo(params, fields);
const LOG = transferLog(address('token'), address('a'), address('b'), 1);

test.each([
  ['no answer', throwing(new JsonRpcError(-32002, 'no answer')), 'UNAVAILABLE', false],
  ['a spent budget', throwing(new JsonRpcError(-32005, 'too many calls')), 'LIMIT_EXCEEDED', false],
  ['a lost state', throwing(new StatedError(-32000, 'header for hash not found')), 'UNAVAILABLE', false],
  ['no such method', throwing(new StatedError(-32601, 'it does not exist')), 'UNSUPPORTED', false],
  ['null', () => null, 'UNAVAILABLE', false],
  ['another block', altered({ parentHash: id('other') }), 'UNAVAILABLE', false],
  ['no calls', altered({ calls: [] }), 'UNAVAILABLE', false],
  ['no status', ending({ status: null }), 'UNAVAILABLE', false],
  ['no logs', ending({ logs: undefined }), 'UNAVAILABLE', false],
  ['a broken log', ending({ logs: [{ ...LOG, data: 'x' }] }), 'UNAVAILABLE', false],
  ['too little ether', throwing(new StatedError(-38014, 'no funds')), 'CANNOT_SIMULATE', true],
  ['gas that was cut', altered({ transactions: [{ gas: '0x5207' }] }), 'LIMIT_EXCEEDED', true],
  ['too many transfers', ending({ logs: Array(1001).fill(LOG) }), 'LIMIT_EXCEEDED', true],
])('%s is an error, and is kept only if it would come again', async (_, answer, code, isKept) => {
  const { endpoint, hold, failure } = await rigged();
  const tx = hold('a');
  endpoint.answer = answer;
  const error = await failure(tx);
  expect(error).toMatch(new RegExp(`^${code}: `));
  endpoint.answer = (params) => replyTo(params);
  expect(await failure(tx)).toBe(isKept ? error : undefined);
});

test('ether is listed once, whether the chain logs it too or nothing does', async () => {
  const { endpoint, hold, simulate } = await rigged();
  for (const loggers of [[`0x${'ee'.repeat(20)}`, `0x${'ff'.repeat(19)}fe`], []]) {
    const tx = hold(`${loggers}`, { value: 5 });
    endpoint.answer = ending({ logs: loggers.map((logger) => transferLog(logger, tx.from, tx.to, 5)) });
    const sides = { from: getAddress(tx.from), to: getAddress(tx.to) };
    expect((await simulate(tx)).transfers).toEqual([{ standard: 'NATIVE', ...sides, amount: '5' }]);
  }
});

const errorWith = (text) => concat(['0x08c379a0', AbiCoder.defaultAbiCoder().encode(['string'], [text])]);

test.each([
  [{ returnData: errorWith('in\nreturnData') }, 'in returnData'],
  [{ returnData: '0x', error: { data: errorWith('x'.repeat(100_000)) } }, 'x'.repeat(256)],
  [{ error: { data: errorWith(''), message: 'execution reverted: ' } }, null],
  [{ error: { data: '0x08c379a0ff' } }, 'custom error 0x08c379a0: 0xff'],
  [{ error: { data: concat(['0x4e487b71', toBeHex(0x99, 32)]) } }, 'panic 0x99: an unknown code'],
  [{ error: { data: `0x12345678${'ab'.repeat(5000)}` } }, `custom error 0x12345678: 0x${'ab'.repeat(96)}…`],
  [{ error: { data: '0x12345678' } }, 'custom error 0x12345678'],
  [{ error: { data: 7, message: 'out\x1b of gas' } }, 'out of gas'],
  [{}, null],
])('the reason of failure %#', (call, reason) => expect(revertReasonOf(call)).toBe(reason));

test.each([
  ['a fast chain', 98_000, 100_500, 102_000],
  ['a missed slot', 76_000, 100_500, 112_000],
  ['an unknown parent', null, 100_500, 112_000],
  ['several blocks a second', 100_000, 100_500, 101_000],
  ['an idle chain', 88_000, 900_000, 900_000],
])("the next block's time, with %s", (_, parentTime, now, expected) => {
  expect(nextBlockTime({ time: 100_000 }, parentTime, now)).toBe(expected);
});

describe('on anvil', () => {
  const live = useLiveNode();

  test('a payment succeeds, and a revert moves nothing though anvil logs it', async () => {
    const wallet = await fundedWallet(live.anvil);
    await live.anvil.rpc('anvil_setCode', address('reverter'), '0x5f5ffd');
    await live.anvil.rpc('anvil_setCode', address('refuser'), assemble(`${inMemory(errorWith('no'))} REVERT`));
    await live.mine();
    const simulate = async (fields) => {
      const { hash } = await live.reaches('pending', wallet.send(fields));
      return live.ask(SIMULATE, { hash });
    };
    const paid = { success: true, gasUsed: '21000', transfers: [{ standard: 'NATIVE', amount: '1' }] };
    expect(await simulate({})).toMatchObject(paid);
    const failed = { success: false, revertReason: null, transfers: [] };
    expect(await simulate({ to: address('reverter'), gasLimit: 50_000 })).toMatchObject(failed);
    expect(await simulate({ type: 0 })).toMatchObject(paid);
    const refused = { to: address('refuser'), gasLimit: 50_000 };
    expect(await simulate(refused)).toMatchObject({ success: false, revertReason: 'no' });
  });
});
