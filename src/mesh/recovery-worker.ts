import { parentPort, workerData } from 'node:worker_threads';
import { recoverAll } from './recover.js';
import type { RecoveryJob } from './recovery.js';

const chainId: bigint = workerData;

parentPort?.on('message', ({ hashes, lengths, bytes }: RecoveryJob) => {
  let end = 0;
  const signed = hashes.map((hash, index) => {
    const start = end;
    end += lengths[index] ?? 0;
    return { hash, body: bytes.subarray(start, end) };
  });
  parentPort?.postMessage(recoverAll(signed, chainId));
});
