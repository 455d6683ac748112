import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, NodeProcess, startAnvil } from '../../scripts/devnet/index.js';
import { databasesOf, filesOf, PROMPT, sendOne, startLoneNode, stateOf } from '../support/nodes.js';
import { Audience } from '../support/subscribers.js';

const ABOUT_HISTORY = [expect.stringMatching(/history/i)];

const problemsOf = async (node) => (await node.stat()).problems;

/** Follows a new transaction into a block. */
async function expectService(anvil, node) {
  const audience = await Audience.follow([node]);
  const tx = await sendOne(anvil);
  await audience.told(tx, 'PENDING');
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED');
  return { audience, tx };
}

test('a node whose DataDir cannot be written runs from memory, and says so', async () => {
  // Permissions would not stop root, but nobody can make a folder inside a file.
  const { anvil, node } = await startLoneNode({ DataDir: join(CLI, 'data') });
  await expectService(anvil, node);
  expect(await problemsOf(node)).toEqual(ABOUT_HISTORY);
});

test("a node whose history another has open runs from memory, says so, and does the other's no harm", async () => {
  const { anvil, node: owner } = await startLoneNode();
  const guest = await NodeProcess.start({ ...PROMPT, RPCUrl: anvil.url, DataDir: owner.dataDir, Confirmations: 100 });
  onTestFinished(() => guest.stop());
  await expectService(anvil, guest);
  const { audience, tx } = await expectService(anvil, owner);
  expect(await problemsOf(guest)).toEqual(ABOUT_HISTORY);
  expect(await problemsOf(owner)).toEqual([]);

  await guest.process.stop();
  await owner.restart({ Confirmations: 2 });
  await anvil.mine();
  await audience.told(tx, 'PENDING', 'CONFIRMED', 'FINALIZED');
  expect(await problemsOf(owner)).toEqual([]);
  expect(databasesOf(owner)).toHaveLength(1);
});

test.each([
  ['is overwritten', (bytes) => bytes.fill('damage')],
  ['has only its first page intact', (bytes) => bytes.fill('damage', 4096)],
])('a file that %s is set aside whole, and its cursors get an error', async (_, damage) => {
  const { anvil, node } = await startLoneNode();
  const { audience } = await expectService(anvil, node);
  await node.process.stop();
  const [file] = databasesOf(node);
  const damaged = damage(readFileSync(file));
  writeFileSync(file, damaged);

  await node.restart();
  expect(await problemsOf(node)).toEqual(ABOUT_HISTORY);
  expect(filesOf(node).filter((path) => path !== file && damaged.equals(readFileSync(path)))).toHaveLength(1);
  await audience.expired();
  await expectService(anvil, node);
  expect(databasesOf(node)).toContain(file);
});

test.each([
  ['has been reset', {}],
  ['is another', { chainId: 1234 }],
])('when the chain %s, a node says so, leaves its history alone and starts a new one', async (_, options) => {
  const { anvil, node } = await startLoneNode();
  const { audience, tx } = await expectService(anvil, node);
  await node.process.stop();
  const next = await startAnvil(options);
  onTestFinished(() => next.stop());
  // A block's hash depends on the second in which it is made, so the two chains may well begin alike.
  await next.mine(2);

  await node.restart({ RPCUrl: next.url, WSUrl: next.wsUrl });
  expect(await problemsOf(node)).toEqual(ABOUT_HISTORY);
  expect(databasesOf(node)).toHaveLength(2);
  expect(await stateOf(node, tx)).toBeNull();
  await audience.expired();

  const later = await expectService(next, node);
  await node.restart({ Confirmations: 2 });
  await next.mine();
  await later.audience.told(later.tx, 'PENDING', 'CONFIRMED', 'FINALIZED');
  expect(await problemsOf(node)).toEqual([]);
});
