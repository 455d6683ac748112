import { parentPort, workerData } from 'node:worker_threads';
import { Brake } from '../../common/brake.js';
import { messageOf } from '../../common/errors.js';
import type { Calls } from '../calls.js';
import { Service } from '../service.js';
import { FileMedium, type FileSettings } from './file-medium.js';
import type { News, Reply, Request, WorkerData } from './messages.js';
import { survey } from './survey.js';

// The worker thread's entry. It does one slice in each turn, so a call that arrives is soon taken in.

const post = (message: Reply<unknown> | News) => parentPort?.postMessage(message);

class Host {
  private readonly medium: FileMedium;
  private readonly service: Service;
  private turn: NodeJS.Immediate | null = null;

  constructor(
    path: string,
    settings: FileSettings,
    private readonly brake: Brake,
  ) {
    this.medium = new FileMedium(path, settings, (notice) => post({ notice }), brake.check);
    this.service = new Service(this.medium, (status) => post({ status }));
  }

  serve<Name extends keyof Calls>({ id, name, ask }: { id: number; name: Name; ask: Calls[Name][0] }): void {
    this.service.submit(name, ask, (outcome) => post({ id, ...outcome }));
    this.goOn();
  }

  /** What is not yet folded stays in the journal. */
  close(): void {
    if (this.turn !== null) clearImmediate(this.turn);
    this.medium.close();
  }

  private goOn(): void {
    if (this.turn !== null || !this.service.hasWork) return;
    const step = () => {
      this.turn = null;
      this.service.step();
      this.goOn();
    };
    this.turn = setImmediate(() => this.brake.unlessHalted(step));
  }
}

function listen({ settings, memory }: WorkerData): void {
  const brake = new Brake(memory);
  let host: Host | null = null;
  const hear = (request: Request) => {
    const { id } = request;
    try {
      if (request.name === 'survey') post({ id, answer: survey(request.ask, settings) });
      else if (request.name === 'use' || request.name === 'close') {
        host?.close();
        host = request.name === 'use' ? new Host(request.ask, settings, brake) : null;
        post({ id, answer: undefined });
      } else if (host === null) post({ id, error: 'history is not open' });
      else host.serve(request);
    } catch (error) {
      post({ id, error: messageOf(error) });
    }
  };
  brake.unlessHalted(() => parentPort?.on('message', (request) => brake.unlessHalted(() => hear(request))));
}

listen(workerData);
