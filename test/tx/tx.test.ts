import { readdirSync } from 'node:fs';
import { decodeRlp, encodeRlp, getAddress, getBytes, hexlify, id, Transaction, toQuantity, Wallet } from 'ethers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  authoritiesOf,
  bytesOf,
  checksumAddress,
  detailsOf,
  isSigned,
  maxCostOf,
  selectorOf,
  TxError,
  txFromBytes,
  txFromRpc,
} from '../../src/tx/index.js';
import { dataDir, readData } from '../support/shared-data.js';
import { address, CHAIN_ID, GWEI, sign } from '../support/txs.js';

const authority = new Wallet(id('authority'));
const authorize = (chainId) => authority.authorizeSync({ address: address('code'), nonce: 3, chainId });
const accessList = [{ address: address('token'), storageKeys: [id('slot'), `0x${'00'.repeat(32)}`] }];
const blobVersionedHashes = [`0x01${id('blob').slice(4)}`];

const SAMPLES = {
  'type 0 for any chain': sign('a', { type: 0, chainId: 0 }),
  'type 0': sign('a', { type: 0, nonce: 127, data: '0x7f' }),
  'type 1': sign('a', { type: 1, nonce: 128, accessList, data: '0x80' }),
  'type 2': sign('a', { value: 10n ** 30n, data: `0xa9059cbb${'00'.repeat(70_000)}` }),
  'a creation': sign('a', { to: null, data: '0x6000' }),
  'type 3': sign('a', { type: 3, maxFeePerBlobGas: 7, blobVersionedHashes }),
  'type 4': sign('a', { type: 4, authorizationList: [authorize(CHAIN_ID), authorize(5), authorize(0)] }),
};

/** As geth gives it. */
function toRpc(tx) {
  const quantities = (fields) =>
    Object.fromEntries(
      Object.entries(fields).flatMap(([name, value]) => (value == null ? [] : [[name, toQuantity(value)]])),
    );
  const { r, s, yParity, networkV, v } = tx.signature;
  return {
    hash: tx.hash,
    from: tx.from,
    to: tx.to,
    input: tx.data,
    accessList: tx.accessList,
    blobVersionedHashes: tx.blobVersionedHashes,
    authorizationList: tx.authorizationList?.map(({ address, chainId, nonce, signature: { r, s, yParity } }) => ({
      address,
      ...quantities({ chainId, nonce, r, s, yParity }),
    })),
    ...quantities({
      type: tx.type,
      chainId: tx.chainId || null,
      nonce: tx.nonce,
      gas: tx.gasLimit,
      value: tx.value,
      gasPrice: tx.gasPrice ?? tx.maxFeePerGas,
      maxFeePerGas: tx.maxFeePerGas,
      maxPriorityFeePerGas: tx.maxPriorityFeePerGas,
      maxFeePerBlobGas: tx.maxFeePerBlobGas,
      r,
      s,
      ...(tx.type === 0
        ? { v: networkV ?? (tx.chainId ? tx.chainId * 2n + 35n + BigInt(yParity) : v) }
        : { v: yParity, yParity }),
    }),
  };
}

const fromHex = (hex) => txFromBytes(getBytes(hex), CHAIN_ID);

describe.each(Object.entries(SAMPLES))('%s', (_, signed) => {
  const json = toRpc(signed);

  it('reads the same from JSON and from bytes as ethers does', () => {
    const tx = txFromRpc(json, CHAIN_ID);
    expect(hexlify(bytesOf(tx))).toBe(signed.serialized);
    expect(fromHex(signed.serialized)).toEqual(tx);
    expect(tx).toMatchObject({
      hash: signed.hash,
      from: signed.from.toLowerCase(),
      to: signed.to?.toLowerCase() ?? null,
      nonce: signed.nonce,
      value: signed.value,
      maxFeePerGas: signed.gasPrice ?? signed.maxFeePerGas,
      maxPriorityFeePerGas: signed.gasPrice ?? signed.maxPriorityFeePerGas,
    });
    expect(detailsOf(tx)).toMatchObject({
      input: signed.data,
      chainId: signed.chainId || null,
      v: json.v,
      r: json.r,
      s: json.s,
    });
    expect(selectorOf(tx)).toBe(signed.data.length < 10 ? null : signed.data.slice(0, 10));
  });

  it.each([
    ['no yParity', { yParity: undefined }],
    ['no chainId', { chainId: undefined }],
    ['a null chainId', { chainId: null }],
    ['upper case', { hash: `0x${json.hash.slice(2).toUpperCase()}`, input: `0x${json.input.slice(2).toUpperCase()}` }],
    ['padded quantities', { nonce: `0x00${json.nonce.slice(2)}`, r: signed.signature.r }],
    ['data for input', { input: undefined, data: json.input }],
    ['a gasPrice that is not signed', { gasPrice: signed.type < 2 ? json.gasPrice : '0x1' }],
  ])('reads the same with %s', (_, dialect) => {
    expect(txFromRpc({ ...json, ...dialect }, CHAIN_ID)).toEqual(txFromRpc(json, CHAIN_ID));
  });
});

describe('JSON that is not a known transaction', () => {
  const json = toRpc(SAMPLES['type 1']);

  it.each([[{ type: '0x7d' }], [{ accessList: undefined }]])('keeps its fields but has no bytes: %j', (change) => {
    const tx = txFromRpc({ ...json, ...change }, CHAIN_ID);
    expect([tx.raw, tx.hash, isSigned(tx)]).toEqual([null, json.hash, true]);
    expect(detailsOf(tx)).toEqual(detailsOf(txFromRpc(json, CHAIN_ID)));
  });

  it.each([
    [{ hash: '0x12' }, 'hash is "0x12", not 32 bytes of hex'],
    [{ from: undefined }, 'from is missing, not 20 bytes of hex'],
    [{ nonce: 'seven' }, 'nonce is "seven", not a hex quantity'],
    [{ input: '0x123' }, 'input is "0x123", not whole bytes of hex'],
    [{ accessList: 5 }, 'accessList is 5, not a list'],
  ])('names what cannot be read in %j', (change, message) => {
    expect(() => txFromRpc({ ...json, ...change }, CHAIN_ID)).toThrow(new TxError(message));
  });
});

describe('bytes from a peer', () => {
  const signed = sign('a', { nonce: 5 });
  const items = decodeRlp(`0x${signed.serialized.slice(4)}`);
  const withItems = (changes) => `0x02${encodeRlp(Object.assign([...items], changes)).slice(2)}`;
  const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
  const mirrored = { 9: items[9] === '0x' ? '0x01' : '0x', 11: `0x${(CURVE_ORDER - BigInt(items[11])).toString(16)}` };

  // Each of these would give a second hash to something that the sender signed once.
  it.each([
    ['another chain', sign('a', { chainId: 1 }).serialized, /chain 1, not 31337/],
    ['another chain in v', sign('a', { type: 0, chainId: 1 }).serialized, /chain 1, not 31337/],
    ['a mirrored signature', withItems(mirrored), /high s/],
    ['a padded integer', withItems({ 9: '0x0001' }), /leading zero/],
    ['a parity of 2', withItems({ 9: '0x02' }), /parity/],
    ['a zero signature', withItems({ 10: '0x' }), /no key/],
    ['an extra field', withItems({ 12: '0x01' }), /after the last field/],
    ['trailing bytes', `${signed.serialized}00`, /after the last field/],
    ['a padded length', `0x02f900${signed.serialized.slice(6)}`, /padded/],
    ['an unknown type', `0x05${signed.serialized.slice(4)}`, /type 5/],
  ])('are refused with %s', (_, hex, message) => {
    expect(() => fromHex(hex)).toThrow(message);
  });

  it('never yield the same sender once damaged, nor any error but TxError', () => {
    const samples = Object.values(SAMPLES).filter(({ data }) => data.length < 100);
    const damage = [fc.constantFrom(...samples), fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })];
    const property = fc.property(...damage, (signed, at, removed, inserted) => {
      const whole = [...getBytes(signed.serialized)];
      const bytes = Uint8Array.from(whole.toSpliced(at % whole.length, removed, ...inserted));
      fc.pre(hexlify(bytes) !== signed.serialized);
      let outcome;
      try {
        outcome = txFromBytes(bytes, CHAIN_ID).from;
      } catch (error) {
        outcome = error;
      }
      if (typeof outcome === 'string') expect(outcome).not.toBe(signed.from.toLowerCase());
      else expect(outcome).toBeInstanceOf(TxError);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});

it('finds the authorities that are valid on the chain', () => {
  const expected = authority.address.toLowerCase();
  expect(authoritiesOf(fromHex(SAMPLES['type 4'].serialized))).toEqual([expected, expected]);
});

it('counts blobs in the cost', () => {
  expect(maxCostOf(fromHex(SAMPLES['type 3'].serialized))).toBe(21_000n * 10n * GWEI + 7n * 131_072n);
});

it('writes EIP-55 as ethers does', () => {
  const addresses = Array.from({ length: 200 }, (_, index) => address(index));
  expect(addresses.map(checksumAddress)).toEqual(addresses.map(getAddress));
});

describe.skipIf(!dataDir)('recorded blocks', () => {
  it('have the senders that their nodes gave, and the fields that ethers reads', () => {
    const blocks = readdirSync(`${dataDir}/mainnet-blocks`).map((name) =>
      JSON.parse(readData(`mainnet-blocks/${name}`)),
    );
    const all = blocks.flatMap(({ transactions }) => transactions);
    expect(all).toHaveLength(1890);
    for (const json of all) {
      const tx = txFromRpc(json, 1n);
      expect(txFromBytes(bytesOf(tx), 1n)).toEqual(tx);
      const { data, gasLimit, value } = Transaction.from(hexlify(bytesOf(tx)));
      expect([detailsOf(tx).input, BigInt(tx.gas), tx.value]).toEqual([data, gasLimit, value]);
    }
  });

  it('can be read with their unsigned system transactions', () => {
    const arbitrum = JSON.parse(readData('other-chains/arbitrum-sepolia-185232421.rpc-test.json'))[0].response.result;
    const rise = JSON.parse(readData('other-chains/rise-8138510.json'));
    const txs = [...arbitrum.transactions, ...rise.transactions].map((json) => txFromRpc(json, 1n));
    expect(txs.filter((tx) => !isSigned(tx)).map(({ type }) => type)).toEqual([0x6a, 0x7e]);
    expect(txs.filter(({ raw }) => raw !== null)).toHaveLength(12);
  });
});
