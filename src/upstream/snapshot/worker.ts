import { parentPort, workerData } from 'node:worker_threads';
import { asRpcError } from '../rpc/errors.js';
import { Differ } from './differ.js';
import { download } from './download.js';
import type { Command, Slice, WorkerSettings } from './messages.js';
import { Scanner } from './scanner.js';

// The worker thread's entry. It reads no further than the slice that was asked for, so a busy main thread slows the
// download instead of filling memory.

async function* slicesOfSnapshot(differ: Differ, { endpoint, timeout }: WorkerSettings): AsyncGenerator<Slice, Slice> {
  const scanner = new Scanner(differ);
  try {
    for await (const chunk of download(endpoint, timeout)) {
      scanner.push(chunk);
      if (differ.isSliceFull) yield { ...differ.takeSlice(), gone: [], next: 'more', failure: null };
    }
    scanner.end();
    return { ...differ.takeSlice(), gone: [], next: differ.hasAbsences ? 'sweep' : null, failure: null };
  } catch (error) {
    const { fault, message, code, retryAfter } = asRpcError(error);
    return { ...differ.takeSlice(), gone: [], next: null, failure: [fault, message, code, retryAfter] };
  }
}

function serve(settings: WorkerSettings): (command: Command) => Promise<Slice> {
  const differ = new Differ(settings.chainId);
  let slices = slicesOfSnapshot(differ, settings);
  return async (command) => {
    if (command.kind === 'sweep') {
      const gone = differ.sweep();
      return { listed: [], unreadable: [], gone, next: differ.hasAbsences ? 'sweep' : null, failure: null };
    }
    if (command.kind === 'start') {
      differ.begin(command.resend);
      slices = slicesOfSnapshot(differ, settings);
    }
    return (await slices.next()).value;
  };
}

const answer = serve(workerData);
parentPort?.on('message', async (command: Command) => parentPort?.postMessage(await answer(command)));
