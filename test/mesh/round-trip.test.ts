import { readdirSync } from 'node:fs';
import { id, toQuantity, Wallet } from 'ethers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ENTRIES_PER_MESSAGE, MAX_ANSWER_BYTES } from '../../src/mesh/limits.js';
import { Recovery } from '../../src/mesh/recovery.js';
import { decodeMessage, encodeMessage } from '../../src/mesh/wire.js';
import { bytesOf, detailsOf, txFromRpc } from '../../src/tx/index.js';
import { dataDir, readData } from '../support/shared-data.js';
import { address, CHAIN_ID, sign } from '../support/txs.js';

/** JSON to signed bytes, to both messages that carry them, and back through the real recovery. */
async function expectRoundTrip(jsons, chainId) {
  const recovery = new Recovery(chainId);
  onTestFinished(() => recovery.stop());
  const overWire = (message) => decodeMessage(encodeMessage(message), MAX_ANSWER_BYTES);

  for (let start = 0; start < jsons.length; start += ENTRIES_PER_MESSAGE) {
    const slice = jsons.slice(start, start + ENTRIES_PER_MESSAGE);
    const sent = slice.map((json) => txFromRpc(json, chainId));
    const held = sent.map((tx) => ({ hash: tx.hash, listed: 'pending', firstSeenAt: 0, body: bytesOf(tx) }));
    const batch = overWire({ kind: 'batch', boot: 1, seq: 1, held, left: [] });
    const answer = overWire({ kind: 'bodies', bodies: held, covered: held.length });
    expect(answer.bodies.map(({ hash }) => hash)).toEqual(slice.map(({ hash }) => hash));

    const received = await recovery.recover(batch.held);
    expect(received).toEqual(sent);
    expect(received.map(fieldsOfTx)).toEqual(slice.map(fieldsOfJson));
  }
}

const fieldsOfTx = (tx) => {
  const { input, v, r, s, maxFeePerBlobGas, blobVersionedHashes } = detailsOf(tx);
  const numbers = [tx.type, tx.nonce, tx.gas, tx.value, tx.maxFeePerGas, tx.maxPriorityFeePerGas, v, r, s];
  return [tx.hash, tx.from, tx.to, input, blobVersionedHashes, maxFeePerBlobGas, ...numbers.map(BigInt)];
};

const fieldsOfJson = (json) => {
  const { type = 0, nonce, gas, value, gasPrice, maxFeePerGas, maxPriorityFeePerGas, v, r, s } = json;
  const fees = Number(type) < 2 ? [gasPrice, gasPrice] : [maxFeePerGas, maxPriorityFeePerGas];
  const blobs = Number(type) === 3 ? [json.blobVersionedHashes, BigInt(json.maxFeePerBlobGas)] : [null, null];
  const parties = [json.from.toLowerCase(), json.to?.toLowerCase() ?? null];
  return [json.hash, ...parties, json.input, ...blobs, ...[type, nonce, gas, value, ...fees, v, r, s].map(BigInt)];
};

describe('a transaction signed with ethers goes from JSON to the wire and back', () => {
  const authorization = new Wallet(id('authority')).authorizeSync({ address: address('code'), nonce: 3, chainId: 0 });
  const accessList = [{ address: address('token'), storageKeys: [id('slot')] }];

  /** ethers' fields under the names that JSON-RPC gives them, with numbers in hex. */
  function toRpc(tx) {
    const signatureOf = ({ signature: { r, s, yParity } }) => ({ r, s, v: yParity });
    const json = {
      ...Object.fromEntries(Object.keys(tx.toJSON()).map((name) => [name, tx[name]])),
      ...signatureOf(tx),
      ...(tx.type === 0 && { v: tx.signature.v + (tx.chainId ? 2 * Number(tx.chainId) + 8 : 0) }),
      hash: tx.hash,
      from: tx.from,
      gas: tx.gasLimit,
      input: tx.data,
      maxFeePerBlobGas: tx.maxFeePerBlobGas,
      blobVersionedHashes: tx.blobVersionedHashes,
      authorizationList: tx.authorizationList?.map((entry) => ({ ...entry, ...signatureOf(entry) })),
    };
    const inHex = (_, value) => (typeof value === 'number' || typeof value === 'bigint' ? toQuantity(value) : value);
    return JSON.parse(JSON.stringify(json, inHex));
  }

  test.each([
    ['type 0 for any chain', { type: 0, chainId: 0 }],
    ['type 0', { type: 0, nonce: 128, data: '0x7f' }],
    ['type 1', { type: 1, accessList }],
    ['type 2, a creation', { type: 2, to: null, value: 10n ** 30n, data: `0x${'60'.repeat(300)}` }],
    ['type 3', { type: 3, maxFeePerBlobGas: 7, blobVersionedHashes: [`0x01${id('blob').slice(4)}`] }],
    ['type 4', { type: 4, accessList, authorizationList: [authorization] }],
  ])('%s', async (_, fields) => {
    await expectRoundTrip([toRpc(sign('alice', fields))], CHAIN_ID);
  });
});

describe.skipIf(!dataDir)('every recorded signed transaction goes from JSON to the wire and back', () => {
  /** A file is JSON, or lines of which those that start with `<` are replies. */
  function repliesIn(path) {
    const text = readData(path);
    if (path.endsWith('.json')) return JSON.parse(text);
    return [...text.matchAll(/^<+ (.*)$/gm)].map(([, reply]) => JSON.parse(reply));
  }

  function signedTxsIn(value) {
    if (typeof value !== 'object' || value === null) return [];
    if (!('hash' in value && 'from' in value)) return Object.values(value).flatMap(signedTxsIn);
    return BigInt(value.r ?? 0) === 0n ? [] : [value];
  }

  test.each([
    [/^mainnet-blocks/, 1n, 1890],
    [/^txpool/, 1n, 2],
    [/^other-chains.arbitrum/, 421_614n, 6],
    [/^other-chains.rise/, 4153n, 6],
    [/^execution-apis/, 3_503_995_874_084_926n, 24],
  ])('%s', async (pattern, chainId, count) => {
    const paths = readdirSync(dataDir, { recursive: true }).filter((path) => pattern.test(path) && path.includes('.'));
    const jsons = paths.map(repliesIn).flatMap(signedTxsIn);
    expect(jsons).toHaveLength(count);
    await expectRoundTrip(jsons, chainId);
  });
});
