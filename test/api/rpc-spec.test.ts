import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { txFromRpc } from '../../src/tx/index.js';
import { callerAt, postRpc } from '../support/rpc-client.js';
import { dataDir, readData } from '../support/shared-data.js';
import { hashesOf, riggedApi } from './rigged-api.js';
import { faultsOf } from './rpc-formats.js';

const CHAIN_ID = 3_503_995_874_084_926n;

/** The standard's own tests of a method. In each file, `>>` begins the request and `<<` the reply. */
function casesOf(method) {
  const folder = join('execution-apis', method);
  return readdirSync(join(dataDir, folder)).map((name) => {
    const [request, reply] = [...readData(join(folder, name)).matchAll(/^(?:>>|<<) (.*)$/gm)].map(([, json]) =>
      JSON.parse(json),
    );
    return { name, request, reply };
  });
}

const resultsOf = (method) => casesOf(method).map(({ reply }) => reply.result);
const pooledJsons = () => Object.values(resultsOf('txpool_content')[0].pending).flatMap(Object.values);
/** Two of the tests ask for one transaction. */
const minedJsons = () => [
  ...new Map(resultsOf('eth_getTransactionByHash').flatMap((json) => (json ? [[json.hash, json]] : []))).values(),
];

/** Its Ethereum node knows nothing, so each answer is the view's. */
async function start() {
  const { rig, url } = await riggedApi({ rpc: { endpoint: { call: async () => null } } });
  const hold = (jsons, listed?) => {
    const txs = jsons.map((json) => txFromRpc(json, CHAIN_ID));
    rig.hold('peer', txs, listed);
    rig.lookUp();
    return txs;
  };
  return { rig, url, hold, call: callerAt(url) };
}

async function expectRecordedReplies(url, method, count) {
  const cases = casesOf(method);
  expect(cases).toHaveLength(count);
  for (const { name, request, reply } of cases) expect((await postRpc(url, request)).json, name).toEqual(reply);
}

describe.skipIf(!dataDir)('execution-apis', () => {
  test('with the recorded pool, txpool_content and txpool_contentFrom give the recorded replies', async () => {
    const { url, hold } = await start();
    hold(pooledJsons());
    await expectRecordedReplies(url, 'txpool_content', 1);
    await expectRecordedReplies(url, 'txpool_contentFrom', 1);
  });

  test('with the recorded transactions mined, eth_getTransactionByHash gives the recorded replies', async () => {
    const { rig, url, hold } = await start();
    for (const json of minedJsons().sort((a, b) => a.blockNumber - b.blockNumber)) {
      const [tx] = hold([json]);
      const block = { number: Number(json.blockNumber), hash: json.blockHash, time: 1000 * json.blockTimestamp };
      const inclusion = {
        blockNumber: block.number,
        blockHash: block.hash,
        time: block.time,
        index: Number(json.transactionIndex),
        effectiveGasPrice: BigInt(json.gasPrice),
      };
      rig.mine([], { ...block, txs: [{ tx, inclusion }] });
    }
    await expectRecordedReplies(url, 'eth_getTransactionByHash', 9);
  });

  test('each recorded form of eth_getBlockByNumber is passed on, and its reply comes back whole', async () => {
    const cases = casesOf('eth_getBlockByNumber');
    const call = async (_, params) => cases.find(({ request }) => `${request.params}` === `${params}`).reply.result;
    const { url } = await riggedApi({ rpc: { endpoint: { call } } });
    await expectRecordedReplies(url, 'eth_getBlockByNumber', 10);
  });

  test('our answers about waiting transactions of every type fit the formats', async () => {
    const { hold, call } = await start();
    const fitting = async (method, ...params) => {
      const result = await call(method, ...params);
      expect(faultsOf(method, result), method).toEqual([]);
      return result;
    };
    const filter = await fitting('eth_newPendingTransactionFilter');
    const pooled = hold(pooledJsons());
    // These have one sender, and all but the first wait behind a gap.
    const others = hold(minedJsons(), 'queued');
    expect(new Set(others.map(({ type }) => type))).toEqual(new Set([0, 1, 2, 3, 4]));

    expect(await fitting('txpool_status')).toEqual({ pending: '0x6', queued: '0x5' });
    expect(Object.keys((await fitting('txpool_content')).queued)).toHaveLength(1);
    expect(Object.keys((await fitting('txpool_contentFrom', others[0].from)).queued)).toHaveLength(5);
    for (const { hash } of others) expect(await fitting('eth_getTransactionByHash', hash)).toMatchObject({ hash });
    expect(await fitting('eth_getFilterChanges', filter)).toEqual(expect.arrayContaining(hashesOf(pooled)));
  });

  test.each(['txpool_content', 'txpool_contentFrom', 'txpool_status', 'eth_getTransactionByHash'])(
    'the format check passes the recorded replies to %s',
    (method) => {
      expect(new Set(resultsOf(method).map((result) => faultsOf(method, result).length))).toEqual(new Set([0]));
    },
  );

  test.each([
    ['a leading zero', { nonce: '0x01' }, 'nonce'],
    ['a JSON number', { gas: 21_000 }, 'gas'],
    ['half a byte', { input: '0x123' }, 'input'],
    ['a missing field', { yParity: undefined }, 'yParity'],
    ["another type's field", { maxFeePerBlobGas: '0x1' }, 'maxFeePerBlobGas'],
    ['a mined transaction without a block number', { blockNumber: null }, 'blockNumber'],
    [
      'a short key',
      { accessList: [{ address: `0x${'0'.repeat(40)}`, storageKeys: ['0x1'] }] },
      'accessList.0.storageKeys.0',
    ],
  ])('the format check fails %s', (_, change, path) => {
    const json = minedJsons().find(({ type }) => type === '0x2');
    expect(faultsOf('eth_getTransactionByHash', { ...json, ...change })).toEqual([`result.${path}`]);
  });

  test('the format check fails a pool whose nonces are in hex', () => {
    const [json] = pooledJsons();
    const content = { pending: { [json.from]: { [json.nonce]: json } }, queued: {} };
    expect(faultsOf('txpool_content', content)).toEqual([`result.pending.${json.from}.0x0`]);
  });
});
