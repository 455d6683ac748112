import type { Calls, Status, Transport } from './calls.js';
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

  constructor(now = 0) {
    createTables(this.sql, { chainId: 0n, genesis: null }, now);
  }

  /** While it is set, SQLite refuses every change. */
  set isFailing(isFailing: boolean) {
    this.sql.exec(`PRAGMA query_only = ${isFailing}`);
  }

  /** Begins a run. The last one ends as if it were killed: the calls that it had not begun are never answered. */
  open({ defer, snapshot }: RunOptions): MemoryRun {
    let bounds: Bounds = { now: 0, retention: Infinity, bytes: Infinity };
    let status: Status = { id: '', keptAfter: 0, isCrowded: false, fault: null };
    const medium: Medium = {
      connect: () => this.sql,
      setAside(cause) {
        throw new Error(`a history in memory is damaged: ${cause}`);
      },
      bounds: () => ({ ...bounds, fileSize: bounds.bytes }),
    };
    const service = new Service(medium, (news) => {
      status = news;
      transport.onStatus(news);
    });
    const waiting: (() => void)[] = [];
    const later = (action: () => void) => {
      waiting.push(action);
      defer(() => this.run === service && waiting.shift()?.());
    };
    const transport: Transport = {
      call: (name, ask) =>
        new Promise((resolve, reject) =>
          later(() => {
            const outcome = carryOut(service, name, ask);
            if ('error' in outcome) reject(new Error(outcome.error));
            else resolve(outcome.answer);
          }),
        ),
      pause: () => new Promise(later),
      onStatus() {},
    };

    this.run = service;
    const opened = carryOut(service, 'open', null);
    if ('error' in opened) throw new Error(opened.error);
    const { resumption, chain } = opened.answer;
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
        carryOut(service, 'prune', null);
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
}

function carryOut<Name extends keyof Calls>(
  service: Service,
  name: Name,
  ask: Calls[Name][0],
): Outcome<Calls[Name][1]> {
  let result: Outcome<Calls[Name][1]> = { error: 'the call was not answered' };
  service.submit(name, ask, (outcome) => {
    result = outcome;
  });
  while (service.hasWork) service.step();
  return result;
}
