import pLimit from 'p-limit';
import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import { sleep } from '../pacing.js';

export const DEFAULT_CLIENT_BUDGET = 50;
export const IN_FLIGHT = 8;
/** Calls that may be slow leave the other connections to the cheap reads. */
const SLOW_IN_FLIGHT = 6;
/** With the rate, this bounds how many calls wait. */
const LONGEST_WAIT = 5000;
/** After the endpoint has asked for fewer requests, what it still allows is the node's own for at least this long. */
const SHORTEST_PAUSE = 5000;
const LONGEST_PAUSE = 60_000;

/** Paces calls to so many a second, of which a second's worth may go at once. */
export class CallBudget {
  private readonly inTurn = pLimit(IN_FLIGHT);
  private readonly slowInTurn = pLimit(SLOW_IN_FLIGHT);
  /** The time by which the calls admitted so far are paid for. */
  private paidAt = -Infinity;
  private pausedUntil = -Infinity;

  constructor(
    private readonly rate: number,
    private readonly signal: AbortSignal,
  ) {}

  /** `work` makes about `calls` calls. Throws `JsonRpcError` if its turn is too far off. */
  async spend<T>(calls: number, work: () => Promise<T>, mayBeSlow: boolean): Promise<T> {
    const askedAt = performance.now();
    this.expectNoPause();
    const wait = Math.max(0, this.paidAt - askedAt - 1000 + 1000 / this.rate);
    if (wait > LONGEST_WAIT) {
      const limit = `the limit is ${this.rate} a second for all clients together, set by RPCBudget`;
      throw new JsonRpcError(RPC_CODE.limitExceeded, `too many calls to the Ethereum node: ${limit}`);
    }
    this.paidAt = Math.max(this.paidAt, askedAt) + (calls * 1000) / this.rate;
    if (wait > 0) await sleep(wait, this.signal);
    const start = (): Promise<T> => {
      this.expectNoPause();
      if (performance.now() - askedAt - wait <= LONGEST_WAIT) return work();
      throw new JsonRpcError(RPC_CODE.unavailable, 'the Ethereum node is slow, and too many calls are waiting for it');
    };
    return mayBeSlow ? this.slowInTurn(() => this.inTurn(start)) : this.inTurn(start);
  }

  pause(retryAfter: number | null): void {
    const length = Math.min(Math.max(SHORTEST_PAUSE, retryAfter ?? 0), LONGEST_PAUSE);
    this.pausedUntil = Math.max(this.pausedUntil, performance.now() + length);
  }

  private expectNoPause(): void {
    const seconds = Math.ceil((this.pausedUntil - performance.now()) / 1000);
    if (seconds <= 0) return;
    throw new JsonRpcError(RPC_CODE.limitExceeded, `the Ethereum node is limiting requests: try again in ${seconds} s`);
  }
}
