import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import type { Query } from './answers.js';
import { Connection } from './connection.js';

const CONNECTIONS = 16;

/** Sends queries in turn. It keeps every distinct answer, so that all can be checked once the clock has stopped. */
export class Load {
  private readonly entries: { query: Query; request: Buffer; answers: Buffer[] }[];
  private sent = 0;

  constructor(
    private readonly url: string,
    queries: readonly Query[],
    private readonly patienceMs: number,
  ) {
    this.entries = queries.map((query) => ({ query, request: Connection.requestFor(query.body), answers: [] }));
  }

  /** Answers a second, with one query in flight on each connection. */
  throughput(durationMs: number): Promise<number> {
    return this.connected(async (connections) => {
      const [start, sentBefore] = [now(), this.sent];
      const saturate = async (connection: Connection) => {
        do await this.ask(connection);
        while (now() - start < durationMs);
      };
      await Promise.all(connections.map(saturate));
      return ((this.sent - sentBefore) * 1000) / (now() - start);
    });
  }

  /** Latencies while `work` runs. Queries go out on time whether or not earlier ones are back, so a stall shows in full. */
  latencies(perSecond: number, work: () => Promise<unknown>): Promise<number[]> {
    return this.connected(async (connections) => {
      const timed: Promise<number>[] = [];
      let isWorking = true;
      const probe = async () => {
        for (const start = now(); isWorking; await sleep(1)) {
          while (timed.length < ((now() - start) * perSecond) / 1000) {
            timed.push(this.time(inTurn(connections, timed.length)));
          }
        }
      };
      const working = work().finally(() => {
        isWorking = false;
      });
      await Promise.all([working, probe()]);
      return Promise.all(timed);
    });
  }

  /** Throws if any answer so far was wrong. */
  check(): void {
    for (const { query, answers } of this.entries) {
      for (const answer of answers) query.check(answer);
    }
  }

  private time(connection: Connection): Promise<number> {
    const sentAt = now();
    const latency = this.ask(connection).then(() => now() - sentAt);
    // It is awaited only when the work ends, and a failure before then must not count as unhandled.
    latency.catch(() => {});
    return latency;
  }

  private async ask(connection: Connection): Promise<void> {
    const { request, answers } = inTurn(this.entries, this.sent++);
    const answer = await connection.send(request);
    if (!answers.at(-1)?.equals(answer)) answers.push(answer);
  }

  private async connected<T>(use: (connections: Connection[]) => Promise<T>): Promise<T> {
    const opening = Array.from({ length: CONNECTIONS }, () => Connection.open(this.url, this.patienceMs));
    const connections = await Promise.all(opening);
    try {
      return await use(connections);
    } finally {
      for (const connection of connections) connection.close();
    }
  }
}

function inTurn<T>(items: readonly T[], turn: number): T {
  const item = items[turn % items.length];
  if (item === undefined) throw new Error('the pool is too small to give any query');
  return item;
}
