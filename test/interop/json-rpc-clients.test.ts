import { readFileSync } from 'node:fs';
import { Wallet } from 'ethers';
import { walletActions } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { describe, expect, test, vi } from 'vitest';
import { fundedWallet } from '../../scripts/devnet/index.js';
import { DEARER } from '../support/nodes.js';
import { postRpc, request } from '../support/rpc-client.js';
import { address } from '../support/txs.js';
import { useBalancedMesh } from './balanced-mesh.js';
import { castAt, ethersAt, USERS, viemAt } from './json-rpc-libraries.js';

const SCHEMES = ['http', 'ws'];
const CASES = Object.keys(USERS).flatMap((library) => SCHEMES.map((scheme) => [library, scheme]));

const urlOf = (mesh, service, scheme = 'http') => mesh.compose.urlOf(service).replace('http', scheme);

/** Repeats `step` until `work` ends, or `isDone`. It fails if `work` does. */
async function repeatDuring(work, step, isDone = () => false) {
  let isOver = false;
  const isLast = () => isOver || isDone() || step().then(() => false);
  const repeating = vi.waitUntil(isLast, { timeout: 60_000, interval: 100 });
  await Promise.race([work, repeating]).finally(() => {
    isOver = true;
    return repeating;
  });
}

async function expectToFollowPeer(mesh, library, url) {
  const wallet = await fundedWallet(mesh.peerChain);
  const sent = [];
  const following = USERS[library](url);
  // Few libraries tell when they have begun to watch, so transactions keep coming. A user who sees two can ask any node
  // for the first, because each has reached them all before the next is sent.
  const send = async () => {
    await mesh.allHold(sent.push(await wallet.send()));
    // Over HTTP, ethers polls its filter only after a block.
    await mesh.mineEmpty();
  };
  await repeatDuring(following, send, () => sent.some(({ hash }) => mesh.receiptsAsked().includes(hash)));
  // One block may not do, since a library can miss one that comes just as it begins to wait.
  await repeatDuring(following, () => mesh.mine());

  const { chainId, tx, minedIn } = await following;
  expect(Number(chainId)).toBe(mesh.anvil.chainId);
  expect(tx).toMatchObject({ hash: sent[Number(tx.nonce)].hash, blockHash: null });
  expect(tx.from.toLowerCase()).toBe(wallet.address);
  expect(minedIn).toBe((await mesh.anvil.rpc('eth_getTransactionReceipt', tx.hash)).blockHash);
}

describe('with the default settings', () => {
  const mesh = useBalancedMesh();

  describe.each(['node-a', 'haproxy'])('at %s', (service) => {
    test.each(CASES)("%s over %s sees a transaction of a peer's, and waits for its receipt", (library, scheme) =>
      expectToFollowPeer(mesh, library, urlOf(mesh, service, scheme)),
    );

    test("cast reads the pool, a slot and the pending nonce, all of them a peer's", async () => {
      const cast = castAt(`${urlOf(mesh, service)}/v1/rpc`);
      const json = async (...args) => JSON.parse(await cast(...args, '--json'));
      const wallet = await fundedWallet(mesh.peerChain);
      const [gapped, first] = [await wallet.send({ nonce: 2 }), await wallet.send()];
      await mesh.allHold(1, 1);

      expect(await json('tx-pool', 'status')).toEqual({ pending: '0x1', queued: '0x1' });
      expect(await json('tx-pool', 'content-from', '--from', wallet.address)).toMatchObject({
        pending: { 0: { hash: first.hash } },
        queued: { 2: { hash: gapped.hash } },
      });
      expect(Object.values((await json('tx-pool', 'inspect')).queued)).toEqual([
        { 2: expect.stringMatching(/dead: 1 wei \+ 21000 gas × 10000000000 wei$/i) },
      ]);
      expect(await json('tx', '--from', wallet.address, '--nonce', '2')).toMatchObject({ hash: gapped.hash });
      expect(await cast('tx', first.hash, '--raw')).toBe(first.raw);
      expect(await cast('nonce', wallet.address)).toBe('0');
      expect(await cast('nonce', wallet.address, '--block', 'pending')).toBe('1');
      await wallet.send();
      await mesh.allHold(3);
      expect(await cast('nonce', wallet.address, '--block', 'pending')).toBe('3');
    });
  });

  test('a pending filter that is polled through HAProxy gives each transaction once', async () => {
    const provider = ethersAt(urlOf(mesh, 'haproxy'));
    const id = await provider.send('eth_newPendingTransactionFilter', []);
    // ethers sends these two as one batch, so the second shows which node was polled.
    const marker = address('marker');
    const poll = () => Promise.all([provider.send('eth_getFilterChanges', [id]), provider.getBalance(marker)]);
    const polled = () => new Set(mesh.calls.filter(({ params }) => params[0] === marker).map(({ name }) => name));
    const wallet = await fundedWallet(mesh.peerChain);
    for (let count = 1; count <= 5; count++) {
      const { hash } = await wallet.send();
      await mesh.allHold(count);
      mesh.calls.length = 0;
      const got = [];
      // Four polls at least, so that each round begins at another node.
      for (let polls = 0; polls < 4 || (polled().size < 3 && polls < 30); polls++) got.push(...(await poll())[0]);
      expect(polled()).toEqual(new Set(['a', 'b', 'c']));
      expect(got).toEqual([hash]);
    }
    expect(await provider.send('eth_uninstallFilter', [id])).toBe(true);
    await expect(poll()).rejects.toThrow('filter not found');
  });

  // fetch, and so viem, believes the header. A call that it sends just as HAProxy closes the connection fails.
  test('HAProxy does not promise to keep an idle connection for longer than it does', async () => {
    const config = readFileSync('config/haproxy.cfg', 'utf8');
    const secondsOf = (timeout) => new RegExp(`timeout ${timeout} (\\d+)s`).exec(config)?.[1];
    const kept = Number(secondsOf('http-keep-alive') ?? secondsOf('http-request'));
    const { headers } = await postRpc(urlOf(mesh, 'haproxy'), request(1, 'eth_chainId'));
    const promised = Number(/timeout=(\d+)/.exec(headers.get('keep-alive'))?.[1] ?? 0);
    expect(promised).toBeLessThanOrEqual(kept);
  });

  test.each(SCHEMES)('viem over %s notices a speed-up while it waits through HAProxy', async (scheme) => {
    const wallet = await fundedWallet(mesh.peerChain);
    const { hash, nonce } = await wallet.send();
    await mesh.allHold(1);
    const onReplaced = vi.fn();
    const waiting = viemAt(urlOf(mesh, 'haproxy', scheme)).waitForTransactionReceipt({ hash, onReplaced });
    // It has read the transaction by the time that it asks for the receipt again.
    await expect.poll(() => mesh.receiptsAsked().filter((asked) => asked === hash).length).toBeGreaterThan(1);
    const fast = await wallet.send({ nonce, ...DEARER });
    await mesh.mine();

    expect(await waiting).toMatchObject({ transactionHash: fast.hash, status: 'success' });
    expect(onReplaced.mock.calls).toMatchObject([[{ reason: 'repriced', replacedTransaction: { hash } }]]);
  });
});

describe('with ApiToken and RPCAllow', () => {
  /** The part of the token that no URL changes. */
  const WORD = 'onlyThisTestKnows';
  const TOKEN = `${WORD}@+/=`;
  const mesh = useBalancedMesh({ ApiToken: TOKEN, RPCAllow: 'eth_estimateGas,eth_sendRawTransaction' });
  const PLACES = {
    password: (url, token) => url.replace('//', `//user:${encodeURIComponent(token)}@`),
    'last path segment': (url, token) => `${url}/v1/rpc/${encodeURIComponent(token)}`,
  };

  function expectNoTokenInLogs() {
    // A password travels in base64.
    const forms = [WORD, btoa(`user:${WORD}`).slice(0, -4)];
    for (const { name, output } of mesh.processes) {
      expect(output, name).not.toBe('');
      for (const form of forms) expect(output, name).not.toContain(form);
    }
  }

  describe.each(Object.entries(PLACES))("the token as the URL's %s", (_, withToken) => {
    test.each(CASES)('admits %s over %s through HAProxy, and is not logged', async (library, scheme) => {
      await expectToFollowPeer(mesh, library, withToken(urlOf(mesh, 'haproxy', scheme), TOKEN));
      expectNoTokenInLogs();
    });

    test.each(SCHEMES)('is checked over %s, and is not logged even at the level trace', async (scheme) => {
      for (const url of [urlOf(mesh, 'haproxy', scheme), mesh.peer.url.replace('http', scheme)]) {
        await expect(castAt(withToken(url, `${TOKEN}x`))('chain-id')).rejects.toThrow(/\b401\b/);
        expect(await castAt(withToken(url, TOKEN))('chain-id')).toBe(String(mesh.anvil.chainId));
      }
      expectNoTokenInLogs();
    });
  });

  /** Each gives a way to send a transaction, which leaves the nonce, the gas and the fees to the library. */
  const SENDERS = {
    viem(url, key) {
      const client = viemAt(url).extend(walletActions);
      return (tx) => client.sendTransaction({ account: privateKeyToAccount(key), chain: null, ...tx });
    },
    ethers(url, key) {
      const wallet = new Wallet(key, ethersAt(url));
      return async (tx) => (await wallet.sendTransaction(tx)).hash;
    },
  };

  test.each(Object.keys(SENDERS))(
    'a wallet of %s sends in a row through HAProxy, with the right nonces',
    async (name) => {
      const { key } = await fundedWallet(mesh.anvil);
      const send = SENDERS[name](PLACES.password(urlOf(mesh, 'haproxy'), TOKEN), key.privateKey);
      const takers = () =>
        mesh.calls.filter(({ method }) => method === 'eth_sendRawTransaction').map((call) => call.name);
      const hashes = [];
      while (hashes.length < 10) {
        hashes.push(await send({ to: address('shop'), value: BigInt(hashes.length) }));
        // HAProxy takes the nodes in turn, so a library whose requests come in threes would always send to one.
        if (takers().at(-1) === takers().at(-2)) await fetch(`${urlOf(mesh, 'haproxy')}/v1/stat`);
      }
      // So no Ethereum node could have told the next nonce.
      expect(new Set(takers()).size).toBeGreaterThan(1);

      await mesh.mine();
      const { transactions } = await mesh.anvil.rpc('eth_getBlockByNumber', 'latest', true);
      expect(transactions.map(({ nonce, hash }) => [Number(nonce), hash])).toEqual([...hashes.entries()]);
    },
  );
});
