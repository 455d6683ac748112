import { expect, onTestFinished, test, vi } from 'vitest';
import { recoverAll } from '../../src/mesh/recover.js';
import { Recovery } from '../../src/mesh/recovery.js';
import { bytesOf, hashOf } from '../../src/tx/index.js';
import { CHAIN_ID } from '../support/txs.js';
import { manyTxs } from './support.js';

// Only this thread's copy is spied on.
vi.mock('../../src/mesh/recover.js', { spy: true });

const txs = manyTxs(600);
const signed = txs.map((tx) => ({ hash: tx.hash, body: bytesOf(tx) }));

function startRecovery() {
  recoverAll.mockClear();
  const recovery = new Recovery(CHAIN_ID);
  onTestFinished(() => recovery.stop());
  return recovery;
}

test('a few senders are recovered on the main thread, and bulk off it, in order', async () => {
  const recovery = startRecovery();
  const body = Uint8Array.of(0x02);
  const results = await recovery.recover(signed.with(300, { hash: hashOf(body), body }));
  expect(results).toEqual(txs.with(300, expect.any(String)));
  expect(recoverAll).not.toHaveBeenCalled();

  expect(await recovery.recover(signed.slice(0, 8))).toEqual(txs.slice(0, 8));
  expect(recoverAll).toHaveBeenCalledOnce();
});

test('a worker that dies fails its jobs, and another takes its place', async () => {
  const recovery = startRecovery();
  const doomed = recovery.recover(signed.slice(0, 100));
  const failure = expect(doomed).rejects.toThrow('worker thread ended');
  for (const { worker } of recovery.lanes) await worker.terminate();
  await failure;
  expect(await recovery.recover(signed)).toEqual(txs);
});

test('stopping fails the jobs under way', async () => {
  const recovery = startRecovery();
  const failure = expect(recovery.recover(signed)).rejects.toThrow('the mesh has stopped');
  await recovery.stop();
  await failure;
});
