import { type Calls, type Transport, UNOPENED } from './calls.js';
import { frame, unframe } from './codec/frames.js';
import { HEAD, unpack } from './codec/packets.js';
import type { Bounds } from './pruner.js';
import { type Medium, type Outcome, Service } from './service.js';
import { Store } from './store.js';
import { createTables } from './tables/schema.js';
import { Sql } from './tables/sql.js';
import type { HistoryStore, Snapshot } from './types.js';

export interface MemoryRun {
  readonly store: HistoryStore;
  readonly problems: readonly string[];
  /** Tries once to recover from failed writes, as a node does every few seconds. */
  retry(): Promise<void>;
  /** Prunes at once. */
  prune(bounds: Bounds): void;
}

export interface RunOptions {
  /** Each call is carried out whole by one action. Whichever action runs, it takes the oldest call. */
  defer(action: () => void): void;
  readonly snapshot: Snapshot;
}

/** The real store on a database in memory, with no thread, timer or clock. It is for simulations. */
export class MemoryHistory {
  private readonly sql = new Sql(':memory:');
  private run: object | null = null;
  /** The frames that follow the first `folded`. */
  private journal: Buffer[] = [];
  private folded = 0;
  private failure: Error | null = null;

  constructor(now = 0) {
    createTables(this.sql, { chainId: 0n, genesis: null }, now);
  }

  /** While it is set, the journal and SQLite refuse every change. */
  set isFailing(isFailing: boolean) {
    this.failure = isFailing ? new Error('the disk is failing') : null;
    this.sql.exec(`PRAGMA query_only = ${isFailing}`);
  }

  /** Begins a run. The last one ends as if it were killed: the calls that it had not begun are never answered. */
  open({ defer, snapshot }: RunOptions): MemoryRun {
    let bounds: Bounds = { now: 0, retention: Infinity, bytes: Infinity };
    let status = UNOPENED;
    const medium: Medium = {
      connect: () => this.sql,
      setAside(cause) {
        throw new Error(`a history in memory is damaged: ${cause}`);
      },
      readJournal: ({ packets }) => unframe(Buffer.concat(this.journal)).slice(packets - this.folded),
      removeJournal: () => this.clearJournal(),
      bounds: () => ({ ...bounds, fileSize: bounds.bytes }),
      size: () => null,
    };
    const service = new Service(medium, (news) => {
      status = news;
      transport.onStatus(news);
    });
    const waiting: (() => void)[] = [];
    const later = <T>(action: () => T) =>
      new Promise<T>((resolve, reject) => {
        waiting.push(() => {
          try {
            resolve(action());
          } catch (error) {
            reject(error);
          }
        });
        defer(() => this.run === service && waiting.shift()?.());
      });
    const call = <Name extends keyof Calls>(name: Name, ask: Calls[Name][0]) => {
      if (this.journal.length > 0) carryOut(service, 'fold', Buffer.concat(this.journal));
      this.clearJournal();
      return carryOut(service, name, ask);
    };
    const transport: Transport = {
      append: (packet) => {
        const bytes = frame(packet);
        return later(() => {
          if (this.failure !== null) throw this.failure;
          this.journal.push(bytes);
        });
      },
      recover: () => later(() => void carryOut(service, 'recover', null)),
      call: (name, ask) => later(() => call(name, ask)),
      pause: () => later(() => {}),
      onStatus() {},
    };

    this.run = service;
    const { resumption, chain } = carryOut(service, 'open', null);
    const saved = { blocks: chain.blocks.flatMap((packet) => unpack(HEAD, packet)), finalized: chain.finalized };
    const store = new Store(transport, { resumption, saved, status, snapshot, onFault() {} });
    return {
      store,
      get problems() {
        return store.problems;
      },
      retry: () => store.writer.retry(),
      prune(given) {
        bounds = given;
        call('prune', null);
      },
    };
  }

  /** Ends the run as if it were killed. */
  kill(): void {
    this.run = null;
  }

  /** Frees the database, which the garbage collector is slow to do. */
  close(): void {
    this.kill();
    this.sql.close();
  }

  private clearJournal(): void {
    this.folded += this.journal.length;
    this.journal = [];
  }
}

function carryOut<Name extends keyof Calls>(service: Service, name: Name, ask: Calls[Name][0]): Calls[Name][1] {
  const outcomes: Outcome<Calls[Name][1]>[] = [];
  service.submit(name, ask, (outcome) => outcomes.push(outcome));
  while (service.hasWork) service.step();
  const [outcome = { error: 'the call was not answered' }] = outcomes;
  if ('error' in outcome) throw new Error(outcome.error);
  return outcome.answer;
}
