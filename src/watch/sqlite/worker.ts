import { parentPort, workerData } from 'node:worker_threads';
import { Brake } from '../../common/brake.js';
import { messageOf } from '../../common/errors.js';
import { WatchFile } from './file.js';
import type { Reply, Request, WorkerData } from './messages.js';

// The worker thread's entry.

function answer(file: WatchFile, request: Request): Reply {
  try {
    if (request !== null) return { answers: file.run(request) };
    file.close();
    return { answers: [] };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

function listen({ path, memory }: WorkerData): void {
  const brake = new Brake(memory);
  const file = new WatchFile(path);
  const hear = (request: Request) => brake.unlessHalted(() => parentPort?.postMessage(answer(file, request)));
  brake.unlessHalted(() => parentPort?.on('message', hear));
}

listen(workerData);
