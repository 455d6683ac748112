import { expect, test } from 'vitest';
import { MempoolClient } from '../../src/client/index.js';
import { runExample, useDemo } from '../client/demo.js';

const demo = useDemo();
const run = (file, ...args) => runExample(process.execPath, file, demo.url, ...args);
const lookUp = (hash) => new MempoolClient(demo.url).tx(hash);

test('watch-address prints the outcome of a transaction of the address', async () => {
  const example = run('watch-address.js', demo.token);
  const [hash] = await example.printed(/CONFIRMED (0x\w+):/);
  const { pool, to } = await lookUp(hash);
  expect([pool, to.toLowerCase()]).toEqual(['confirmed', demo.token.toLowerCase()]);

  const [address] = await run('watch-address.js').printed(/^Watching (.*)/);
  expect((await new MempoolClient(demo.url).account(address)).address).toBe(address);
});

test('follow-speed-up ends when the replacement is mined', async () => {
  const example = run('follow-speed-up.js');
  const [slow] = await example.printed(/^Following (0x\w+)/);
  const [fast, block] = await example.printed(/^(0x\w+) was mined in block (\d+)/);

  expect(await example.exited).toMatchObject({ code: 0 });
  expect(await lookUp(slow)).toMatchObject({ pool: 'dropped', replacedBy: fast });
  expect(await lookUp(fast)).toMatchObject({ inclusion: { blockNumber: block } });
});

test('follow-speed-up takes the hash of a transaction that is waiting', async () => {
  // A queued one is not mined before the block after next, which leaves the example time to start.
  const queued = new MempoolClient(demo.url).events({ kinds: ['QUEUED'] });
  const { tx } = (await queued.next()).value;
  queued.close();
  expect(await run('follow-speed-up.js', tx.hash).printed(/^(0x\w+) was mined/)).toEqual([tx.hash]);
});

test("decode-calls finds the token and prints a transfer's arguments", async () => {
  const example = run('decode-calls.js');
  const [token] = await example.printed(/^Listening to (.*)/);
  const [hash, from, amount, to] = await example.printed(/^(0x\w+): (0x\w+) sends (\d+) to 0x(\w+)/);

  expect(token.toLowerCase()).toBe(demo.token.toLowerCase());
  const words = [to.toLowerCase(), BigInt(amount).toString(16)].map((word) => word.padStart(64, '0'));
  expect(await lookUp(hash)).toMatchObject({ from, input: `0xa9059cbb${words.join('')}` });
});
