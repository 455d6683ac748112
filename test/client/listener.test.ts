import { getAddress, hexlify, Interface, randomBytes } from 'ethers';
import { expect, onTestFinished, test } from 'vitest';
import { fundedWallet, GWEI } from '../../scripts/devnet/index.js';
import { MempoolClient, MempoolListener } from '../../src/client/index.js';
import { useRealNode } from './real-node.js';
import { event, scriptedNode } from './scripted-node.js';

const abi = [
  'function mint(uint256 count)',
  'function mint(address to, uint256 count)',
  'function burn(uint256 count)',
];
const contract = new Interface(abi);
const net = useRealNode();

function listenerAt(url, options = {}) {
  const listener = new MempoolListener(url, options);
  onTestFinished(() => listener.stopListener());
  return listener;
}

/** A contract of its own, and a way to call it that returns once the node has seen the call. */
async function setUp(options = {}) {
  const address = hexlify(randomBytes(20));
  const wallet = await fundedWallet(net.anvil);
  const client = new MempoolClient(net.node.url);
  const send = async (data, fields = {}) => {
    const { hash } = await wallet.send({ to: address, data, gasLimit: 100_000, ...fields });
    await expect.poll(() => client.tx(hash)).not.toBeNull();
    return hash;
  };
  const call = (signature, args, fields) => send(contract.encodeFunctionData(signature, args), fields);
  return { address, from: getAddress(wallet.address), send, call, listener: listenerAt(net.node.url, options) };
}

test('decodes each overload, and nothing else, whatever the letter case of the address', async () => {
  const { address, from, send, call, listener } = await setUp();
  const calls = [];
  await listener.listen({ address: address.toUpperCase(), abi, functionName: 'mint' }, (seen) => calls.push(seen));

  await call('burn', [1]);
  await call('mint(uint256)', [2], { to: from });
  await send(contract.getFunction('mint(uint256)').selector);
  await send(`${contract.getFunction('mint(address,uint256)').selector}${'f'.repeat(128)}`);
  const one = await call('mint(uint256)', [3], { value: 10n ** 18n, type: 0, gasPrice: 3n * GWEI + 1n });
  const two = await call('mint(address,uint256)', [from, 4]);

  await expect.poll(() => calls.length).toBe(2);
  expect(calls.map(({ args, ...rest }) => ({ args: args.toObject(), ...rest }))).toEqual([
    { args: { count: 3n }, value: 10n ** 18n, gasPrice: 3n * GWEI + 1n, hash: one, from },
    { args: { to: from, count: 4n }, value: 1n, gasPrice: 10n * GWEI, hash: two, from },
  ]);
});

test('takes a JSON ABI and one signature, in place of an earlier listen', async () => {
  const { address, from, call, listener } = await setUp();
  const counts = [];
  const record = ({ args }) => counts.push(args.count);
  await listener.listen({ address, abi, functionName: 'burn' }, record);
  await listener.listen({ address, abi: contract.formatJson(), functionName: 'mint(address, uint256)' }, record);

  await call('burn', [1]);
  await call('mint(uint256)', [2]);
  await call('mint(address,uint256)', [from, 3]);
  await expect.poll(() => counts).toEqual([3n]);
});

test('stops and restarts, and does nothing before listen or when asked twice', async () => {
  const { address, call, listener } = await setUp();
  const counts = [];
  listener.stopListener();
  await listener.restartListener();
  await listener.listen({ address, abi, functionName: 'burn' }, ({ args }) => counts.push(args.count));
  await call('burn', [1]);
  await expect.poll(() => counts).toEqual([1n]);

  listener.stopListener();
  listener.stopListener();
  await call('burn', [2]);
  await Promise.all([listener.restartListener(), listener.restartListener()]);
  await call('burn', [3]);
  await call('burn', [4]);
  await expect.poll(() => counts).toEqual([1n, 3n, 4n]);
});

test('goes on after a callback that throws or never returns', async () => {
  const errors = [];
  const { address, call, listener } = await setUp({ onError: (error) => errors.push(error.message) });
  await listener.listen({ address, abi, functionName: 'burn' }, ({ args }) => {
    if (args.count === 2n) return new Promise(() => {});
    throw new Error(`failed on ${args.count}`);
  });
  for (const count of [1, 2, 3]) await call('burn', [count]);
  await expect.poll(() => errors).toEqual(['failed on 1', 'failed on 3']);
});

const target = { address: `0x${'a'.repeat(40)}`, abi, functionName: 'mint' };

test.each([
  [{ address: '0x1234' }, 'invalid address: 0x1234'],
  [{ functionName: 'approve' }, 'the ABI has no function approve'],
  [{ functionName: 'mint(bool)' }, 'the ABI has no function mint(bool)'],
  [{ abi: '{' }, 'invalid ABI'],
  [{ abi: { abi } }, "such as an artifact's `abi`"],
])('rejects %j', async (change, message) => {
  const listening = listenerAt(net.node.url).listen({ ...target, ...change }, () => {});
  await expect(listening).rejects.toMatchObject({ code: 'BAD_INPUT', message: expect.stringContaining(message) });
});

test("says that an Ethereum node's URL is not a mempool-mesh node's", async () => {
  const listening = listenerAt(net.anvil.wsUrl).listen(target, () => {});
  await expect(listening).rejects.toThrow(`no mempool-mesh node answered (${net.anvil.url}: `);
});

test('reports the error that stops it, and can then be restarted', async () => {
  const node = await scriptedNode();
  const errors = [];
  const counts = [];
  const listener = listenerAt(node.url, { onError: (error) => errors.push(error.code) });
  await listener.listen(target, ({ args }) => counts.push(args.count));
  node.sessions[0].refuse('LIMIT_EXCEEDED');
  await expect.poll(() => errors).toEqual(['LIMIT_EXCEEDED']);

  await listener.restartListener();
  const input = contract.encodeFunctionData('mint(uint256)', [5]);
  const tx = { input, selector: input.slice(0, 10), value: '0', maxFeePerGas: '1' };
  node.sessions[1].emit(event('PENDING', 'x', { tx }));
  await expect.poll(() => counts).toEqual([5n]);
});
