import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getAddress, getCreateAddress, toQuantity } from 'ethers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Child, freePort, GWEI, NodeProcess, rpcAt, Wallet } from '../../scripts/devnet/index.js';
import { checkEndpoints } from '../../src/upstream/index.js';
import { query } from '../support/graphql-client.js';
import { sendAuthorization, watch } from '../upstream/harness.js';
import { BLOB, GETH } from './geth-chain.js';

/** geth keeps this pending for good, since the tip is under its `--miner.gasprice`. */
const UNMINABLE = { maxFeePerGas: 2n * GWEI, maxPriorityFeePerGas: 2n };

const COMPOSE_EXAMPLE = readFileSync('config/compose.env.example', 'utf8');
const dataDir = mkdtempSync(join(tmpdir(), 'mempool-mesh-geth-'));
const geth = { chainId: 1337 };

async function startGeth(...flags) {
  const apis = 'eth,net,web3,txpool';
  geth.process = new Child('geth', GETH, [
    ...['--dev', '--dev.period', '1', '--datadir', dataDir, '--txpool.nolocals', '--cache', '128'],
    ...['--miner.gasprice', '1000', ...flags],
    ...['--http.vhosts', /--http\.vhosts (\S+)/.exec(COMPOSE_EXAMPLE)[1]],
    ...['--nodiscover', '--maxpeers', '0', '--nat', 'none', '--ipcdisable'],
    ...['--http', '--http.addr', '127.0.0.1', '--http.port', geth.port, '--http.api', apis],
    ...['--ws', '--ws.addr', '127.0.0.1', '--ws.port', geth.port, '--ws.api', apis],
  ]);
  await geth.process.waitFor((line) => line.includes('WebSocket enabled') || undefined);
  // Its transaction index is ready only after the first block.
  await vi.waitUntil(async () => (await geth.rpc('eth_syncing')) === false, { timeout: 60_000 });
}

async function fundedWallets(count) {
  const [from] = await geth.rpc('eth_accounts');
  const value = toQuantity(10n ** 20n);
  const wallets = Array.from({ length: count }, () => new Wallet(geth));
  for (const { address: to } of wallets) {
    await geth.rpc('eth_sendTransaction', {
      from,
      to,
      value,
      gas: toQuantity(500_000),
      gasPrice: toQuantity(10n * GWEI),
    });
  }
  await expect.poll(() => geth.rpc('eth_getBalance', wallets.at(-1).address, 'latest')).not.toBe('0x0');
  // The pool learns of a block a moment after the chain does.
  const funded = await geth.rpc('eth_blockNumber');
  await expect.poll(() => geth.rpc('eth_blockNumber')).not.toBe(funded);
  return wallets;
}

beforeAll(async () => {
  geth.port = String(await freePort());
  geth.url = `http://127.0.0.1:${geth.port}`;
  geth.wsUrl = `ws://127.0.0.1:${geth.port}`;
  geth.rpc = rpcAt(geth.url);
  await startGeth();
});

afterAll(async () => {
  await geth.process?.stop();
  rmSync(dataDir, { recursive: true, force: true });
});

describe.each([
  ['HTTP and a WebSocket, with no period set', () => watch(geth.url, { wsUrl: geth.wsUrl, pollingPeriod: undefined })],
  ['HTTP alone', () => watch(geth.url, { pollingPeriod: 100 })],
  ['a WebSocket alone', () => watch(geth.wsUrl, { pollingPeriod: 100 })],
])('geth over %s', (_, watchGeth) => {
  test('shows transactions queued, unstuck, replaced and mined', async () => {
    const node = await watchGeth();
    const [wallet] = await fundedWallets(1);
    const gapped = await wallet.send({ nonce: 1, type: 0 });
    await node.until(gapped, 'queued');
    const slow = await wallet.send({ nonce: 0, ...UNMINABLE });
    await node.until(slow, 'pending');
    await node.until(gapped, 'pending');
    const fast = await wallet.send({ nonce: 0 });
    await node.until(gapped, 'confirmed');

    expect(node.kindsOf(gapped).slice(0, 3)).toEqual(['QUEUED', 'PENDING', 'CONFIRMED']);
    expect(node.stateOf(slow)).toMatchObject({ dropReason: 'REPLACED', replacedBy: { hash: fast.hash } });
    expect(node.stateOf(fast).inclusion.success).toBe(true);
    const baseFees = node.blocks.slice(1).map(({ baseFee }) => baseFee);
    expect(node.blocks.slice(0, -1).map(({ nextBaseFee }) => nextBaseFee)).toEqual(baseFees);
    expect(node.warnings()).toEqual([]);
  });

  test('keeps a blob transaction that no snapshot lists, until it is replaced by one that is mined', async () => {
    const node = await watchGeth();
    const [wallet] = await fundedWallets(1);
    const slow = await wallet.send({ ...BLOB, nonce: 0, ...UNMINABLE });
    await node.until(slow, 'pending');
    expect(JSON.stringify(await geth.rpc('txpool_content'))).not.toContain(slow.hash);
    const later = node.pool.view.head.number + 2;
    await expect.poll(() => node.pool.view.head.number).toBeGreaterThanOrEqual(later);
    expect(node.holdingChanges.filter(({ hash }) => hash === slow.hash)).toMatchObject([
      { kind: 'held', tx: { type: 3, raw: expect.any(String) } },
    ]);

    const fast = await wallet.send({ ...BLOB, nonce: 0, maxFeePerBlobGas: 3n * GWEI });
    await node.until(fast, 'confirmed');
    expect(node.stateOf(slow).dropReason).toBe('REPLACED');
  });

  test('confirms a type 4 transaction, and drops the one whose nonce its authorization used', async () => {
    const node = await watchGeth();
    const [sponsor, authority] = await fundedWallets(2);
    const stuck = await authority.send(UNMINABLE);
    await node.until(stuck, 'pending');
    const setCode = await sendAuthorization(sponsor, authority, geth.chainId);

    await node.until(setCode, 'confirmed');
    await node.until(stuck, 'dropped');
    expect(node.stateOf(stuck).dropReason).toBe('NONCE_USED');
    expect(node.stateOf(setCode).tx).toMatchObject({ type: 4, raw: expect.any(String) });
  });
});

test('a node outlives a restart of geth, which loses its pool', async () => {
  const node = await watch(geth.url, { wsUrl: geth.wsUrl, pollingPeriod: 100 });
  const [wallet] = await fundedWallets(1);
  const mined = await wallet.send();
  await node.until(mined, 'confirmed');
  const lost = await wallet.send(UNMINABLE);
  await node.until(lost, 'pending');

  await geth.process.stop();
  await node.untilHealthy(false);
  expect(node.statusOf(lost)).toBe('pending');
  await startGeth();
  await node.until(lost, 'dropped');
  await expect.poll(node.problems).toBe('');

  await geth.rpc('eth_sendRawTransaction', lost.raw);
  await node.until(lost, 'pending');
  await node.until(await wallet.send({ nonce: lost.nonce }), 'confirmed');
  expect(node.kindsOf(mined)).not.toContain('REORGED');
});

test("after traffic, a node process serves exactly geth's pool", async () => {
  const settings = { RPCUrl: geth.url, WSUrl: geth.wsUrl, MemPoolPollingPeriod: 200, DropGracePeriod: 500 };
  const node = await NodeProcess.start(settings);
  onTestFinished(() => node.stop());
  const wallets = await fundedWallets(12);
  await Promise.all(
    wallets.map(async (wallet, i) => {
      for (let n = 0; n < 15; n++) {
        const nonce = wallet.nonce++;
        if ((n + i) % 4 === 0) await wallet.send({ nonce, ...UNMINABLE });
        await wallet.send({ nonce, type: n % 3 });
      }
      for (let n = 0; n < i % 3; n++) await wallet.send(UNMINABLE);
      for (let n = 0; n < i % 4; n++) await wallet.send({ nonce: wallet.nonce + 1 + n });
    }),
  );
  for (const { address } of wallets) {
    await expect.poll(() => geth.rpc('eth_getTransactionCount', address, 'latest')).toBe(toQuantity(15));
  }

  const document = '{ pending: pendingForMoreThan(x: "0s") { hash } queued: queuedForMoreThan(x: "0s") { hash } }';
  const hashesOf = (txs) => txs.map(({ hash }) => hash).sort();
  const sizesOnceEqual = async () => {
    const ours = await query(node.url, document);
    const theirs = await geth.rpc('txpool_content');
    return ['pending', 'queued'].map((pool) => {
      expect(hashesOf(ours[pool])).toEqual(hashesOf(Object.values(theirs[pool]).flatMap(Object.values)));
      return ours[pool].length;
    });
  };
  await expect.poll(sizesOnceEqual).toEqual([12, 18]);
});

test('checkEndpoints finds nothing wanting in geth', async () => {
  const { ok, findings } = await checkEndpoints({ rpcUrl: geth.url, wsUrl: geth.wsUrl });
  expect(findings.filter(({ level }) => level !== 'ok')).toEqual([]);
  expect(ok).toBe(true);
});

test("geth's 403 is told with its flag, and the compose example's flag admits the example's host", async () => {
  const checkAs = (host) => checkEndpoints({ rpcUrl: geth.url, wsUrl: null, rpcHeaders: { host } });
  expect((await checkAs('other.example')).findings).toEqual([
    { level: 'error', text: expect.stringMatching(/HTTP 403: invalid host specified .*--http\.vhosts/) },
  ]);
  const { findings } = await checkAs(new URL(/^NODE_A_RPC_URL=(.*)/m.exec(COMPOSE_EXAMPLE)[1]).host);
  expect(findings).toContainEqual({ level: 'ok', text: expect.stringContaining('txpool_content lists') });
});

// It is last, since it leaves geth on another chain.
test('with EIP-7708, a payment of ether is told once, and so is one inside a contract', async () => {
  await geth.process.stop();
  rmSync(dataDir, { recursive: true });
  await startGeth('--override.amsterdam', '0');
  const node = await NodeProcess.start({ RPCUrl: geth.url, WSUrl: geth.wsUrl });
  onTestFinished(() => node.stop());
  const [wallet] = await fundedWallets(1);
  const [direct, inner] = [1, 2].map(() => getAddress(new Wallet(geth).address));
  // Creation code that passes its whole value on.
  const data = `0x5f5f5f5f3473${inner.slice(2)}5af100`;
  const sent = [
    await wallet.send({ to: direct, value: 7, gasLimit: 1_000_000 }),
    await wallet.send({ to: null, data, value: 9, gasLimit: 2_000_000 }),
  ];
  const paidBy = async ({ hash }) => {
    const { tx } = await query(node.url, `{ tx(hash: "${hash}") { transfers { standard to amount executed } } }`);
    return tx?.transfers.filter(({ executed }) => executed).map(({ standard, to, amount }) => [standard, to, amount]);
  };
  await expect.poll(() => paidBy(sent[0])).toEqual([['NATIVE', direct, '7']]);
  await expect.poll(async () => (await paidBy(sent[1]))?.length).toBeGreaterThan(0);
  const { contractAddress } = await geth.rpc('eth_getTransactionReceipt', sent[1].hash);
  expect(await paidBy(sent[1])).toEqual([
    ['NATIVE', getAddress(contractAddress), '9'],
    ['NATIVE', inner, '9'],
  ]);

  // A simulation has both the chain's logs of ether and geth's traces of it.
  const waiting = await wallet.send({ to: null, data, value: 9, gasLimit: 2_000_000, ...UNMINABLE });
  const simulation = `{ simulate(hash: "${waiting.hash}") { transfers { standard to } } }`;
  const transfers = [getCreateAddress(waiting), inner].map((to) => ({ standard: 'NATIVE', to }));
  await expect.poll(() => query(node.url, simulation).catch(String)).toEqual({ simulate: { transfers } });
});
