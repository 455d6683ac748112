import { AbiCoder, concat, dataLength, encodeBytes32String, getAddress, toBeHex } from 'ethers';
import { describe, expect, test } from 'vitest';
import { JsonRpcError, StatedError } from '../../src/common/json-rpc-error.js';
import { address } from '../support/txs.js';
import { errorOf, post, spell } from './clients.js';
import { useLiveNode } from './live-node.js';
import { riggedApi } from './rigged-api.js';

const TOKENS = 'query ($addresses: [String!]!) { tokens(addresses: $addresses) { address symbol decimals } }';
const SYMBOLS = 'query ($addresses: [String!]!) { tokens(addresses: $addresses) { symbol } }';

const string = (text) => AbiCoder.defaultAbiCoder().encode(['string'], [text]);
const word = (value) => toBeHex(value, 32);
/** Code that answers any call with these bytes, by RETURN or by REVERT. */
const giving = (bytes, opcode = '0xf3') =>
  concat(['0x61', toBeHex(dataLength(bytes), 2), '0x80600a5f395f', opcode, bytes]);

describe('on a real chain', () => {
  const live = useLiveNode();
  const read = async (contract) => (await live.ask(TOKENS, { addresses: [contract] }))[0];

  test.each([
    ['a string', giving(string('USDC')), { symbol: 'USDC' }],
    ['a bytes32', giving(encodeBytes32String('MKR')), { symbol: 'MKR', decimals: null }],
    ['another script', giving(string('USD₮0 币')), { symbol: 'USD₮0 币' }],
    ['hidden characters', giving(string('\u202eU\u200bS\x1b\0D\u3164\u{e0041}\n C\u2800')), { symbol: 'USD C' }],
    ['only hidden characters', giving(string('\u200b \u2066')), { symbol: null }],
    ['stacked accents', giving(string(`A${'\u0301'.repeat(50)}B`)), { symbol: 'A\u0301\u0301B' }],
    ['a long string', giving(string(`a${'🦄'.repeat(5000)}`)), { symbol: `a${'🦄'.repeat(19)}` }],
    ['a length past the end', giving(concat([word(32), word(2n ** 255n), word(0)])), { symbol: null }],
    ['an offset past the end', giving(concat([word(2n ** 255n), word(1)])), { symbol: null, decimals: null }],
    ['bytes that are no text', giving(`0x${'ff'.repeat(32)}`), { symbol: null, decimals: null }],
    ['a number', giving(word(65)), { symbol: null, decimals: 65 }],
    ['zero', giving(word(0)), { symbol: null, decimals: 0 }],
    ['too many decimals', giving(word(78)), { decimals: null }],
    ['less than a word', giving('0x12'), { symbol: null, decimals: null }],
    ['a revert', giving(concat(['0x08c379a0', string('rate limit')]), '0xfd'), { symbol: null, decimals: null }],
    ['an invalid opcode', '0xfe', { symbol: null, decimals: null }],
    ['an endless loop', '0x5b5f56', { symbol: null, decimals: null }],
  ])('a contract that gives %s', async (name, code, expected) => {
    await live.anvil.rpc('anvil_setCode', address(name), code);
    expect(await read(address(name))).toMatchObject({ address: getAddress(address(name)), ...expected });
  });

  test('a contract that is deployed later is found at the next block', async () => {
    const contract = address('later');
    expect(await read(contract)).toMatchObject({ symbol: null, decimals: null });
    await live.anvil.rpc('anvil_setCode', contract, giving(string('NEW')));
    await live.mine();
    expect(await read(contract)).toMatchObject({ symbol: 'NEW' });
  });
});

async function rigged(answer, limits?) {
  const asked = [];
  const call = async (_, [{ to }]) => {
    asked.push(to);
    return answer(to);
  };
  return { asked, ...(await riggedApi({ rpc: { endpoint: { call } }, limits })) };
}

const [A, B, C] = ['a', 'b', 'c'].map(address);

test('a contract is asked once, whatever its letter case, until the cache has no room for it', async () => {
  const { ask, asked, rig } = await rigged((to) => string(to.slice(0, 6)), { keptTokens: 2 });
  const addresses = [B, A, getAddress(B)];
  const expected = [B, A, B].map((one) => ({ symbol: one.slice(0, 6) }));
  expect(await ask(SYMBOLS, { addresses })).toEqual(expected);
  rig.mine();
  // By the third time, the query is compiled.
  for (let i = 0; i < 3; i++) expect(await ask(SYMBOLS, { addresses })).toEqual(expected);
  expect(asked).toEqual([B, A]);
  await ask(SYMBOLS, { addresses: [C, A] });
  expect(asked).toEqual([B, A, C, A]);
});

test('that a contract gives nothing is kept for one block', async () => {
  const { ask, asked, rig } = await rigged(() => '0x');
  for (let i = 0; i < 2; i++) await ask(SYMBOLS, { addresses: [A] });
  expect(asked).toHaveLength(1);
  rig.mine();
  await ask(SYMBOLS, { addresses: [A] });
  expect(asked).toHaveLength(2);
});

test.each([
  [new JsonRpcError(-32002, 'the Ethereum node gave no answer'), 'UNAVAILABLE'],
  [new JsonRpcError(-32005, 'too many calls to the Ethereum node'), 'LIMIT_EXCEEDED'],
  [new StatedError(-32000, 'missing trie node'), 'UNAVAILABLE'],
  [new StatedError(-32000, 'execution aborted (timeout = 5s)'), 'UNAVAILABLE'],
  [new StatedError(-32601, 'no such thing'), 'UNSUPPORTED'],
  [null, 'UNAVAILABLE'],
])('%s fails only that token, and is not kept', async (fault, code) => {
  let isFaulty = true;
  const { url, ask } = await rigged((to) => (isFaulty && to === A ? fault && Promise.reject(fault) : string('OK')));
  const { data, errors } = await post(url, { query: SYMBOLS, variables: { addresses: [A, B] } });
  expect(data.tokens).toEqual([{ symbol: null }, { symbol: 'OK' }]);
  expect(errors.map(spell)).toEqual([expect.stringMatching(`^${code}: `)]);
  isFaulty = false;
  expect(await ask(SYMBOLS, { addresses: [A] })).toEqual([{ symbol: 'OK' }]);
});

test('addresses are checked, and counted over all aliases', async () => {
  const { url, asked } = await rigged(() => '0x');
  expect(await errorOf(url, TOKENS, { addresses: [A, '0x12'] })).toMatch(/^BAD_INPUT: invalid address/);
  expect(await errorOf(url, TOKENS, { addresses: Array(51).fill(A) })).toMatch(/^LIMIT_EXCEEDED/);
  expect(asked).toEqual([]);
  const twice =
    'query ($all: [String!]!) { a: tokens(addresses: $all) { symbol } b: tokens(addresses: $all) { symbol } }';
  expect(await errorOf(url, twice, { all: Array(26).fill(A) })).toMatch(/^LIMIT_EXCEEDED: too many tokens/);
});

test('a contract is asked again after a reorg, which may have put another at its address', async () => {
  let symbol = 'OLD';
  const { ask, rig } = await rigged(() => string(symbol));
  expect(await ask(SYMBOLS, { addresses: [A] })).toEqual([{ symbol: 'OLD' }]);
  symbol = 'NEW';
  rig.rewind(1);
  rig.mine();
  expect(await ask(SYMBOLS, { addresses: [A] })).toEqual([{ symbol: 'NEW' }]);
});
