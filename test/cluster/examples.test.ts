import { expect, test } from 'vitest';
import { printed, run, useDemo } from '../support/demo.js';

const demo = useDemo();
const runExample = (file, ...args) => run(process.execPath, `examples/${file}`, demo.url, ...args);

test('watch-address prints the outcome of a transaction of the address', async () => {
  const example = runExample('watch-address.js', demo.token);
  const [hash] = await printed(example, /CONFIRMED (0x\w+):/);
  const { pool, to } = await demo.client.tx(hash);
  expect([pool, to.toLowerCase()]).toEqual(['confirmed', demo.token.toLowerCase()]);

  const [address] = await printed(runExample('watch-address.js'), /^Watching (.*)/);
  expect((await demo.client.account(address)).address).toBe(address);
});

test('follow-speed-up ends when the replacement is mined', async () => {
  const example = runExample('follow-speed-up.js');
  const [slow] = await printed(example, /^Following (0x\w+)/);
  const [fast, block] = await printed(example, /^(0x\w+) was mined in block (\d+)/);

  expect(await example.exited).toMatchObject({ code: 0 });
  expect(await demo.client.tx(slow)).toMatchObject({ pool: 'dropped', replacedBy: fast });
  expect(await demo.client.tx(fast)).toMatchObject({ inclusion: { blockNumber: block } });
});

test('follow-speed-up takes the hash of a transaction that is waiting', async () => {
  const queued = demo.client.events({ kinds: ['QUEUED'] });
  const { tx } = (await queued.next()).value;
  queued.close();
  // The demo mines the blocks, so the transaction waits for as long as the example takes to start.
  demo.process.signal('SIGSTOP');
  const example = runExample('follow-speed-up.js', tx.hash);
  await printed(example, /^Following/).finally(() => demo.process.signal('SIGCONT'));
  expect(await printed(example, /^(0x\w+) was mined/)).toEqual([tx.hash]);
});

test("decode-calls finds the token and prints a transfer's arguments", async () => {
  const example = runExample('decode-calls.js');
  const [token] = await printed(example, /^Listening to (.*)/);
  const [hash, from, amount, to] = await printed(example, /^(0x\w+): (0x\w+) sends (\d+) to 0x(\w+)/);

  expect(token.toLowerCase()).toBe(demo.token.toLowerCase());
  const words = [to.toLowerCase(), BigInt(amount).toString(16)].map((word) => word.padStart(64, '0'));
  expect(await demo.client.tx(hash)).toMatchObject({ from, input: `0xa9059cbb${words.join('')}` });
});
