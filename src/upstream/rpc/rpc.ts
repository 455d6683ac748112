import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import { backOff, sleep, slicesOf } from '../pacing.js';
import { LEFT_OUT, outcomesOf } from './batch-reply.js';
import { BatchSize } from './batch-size.js';
import type { Endpoint } from './endpoint.js';
import { asRpcError, errorIn, RpcError } from './errors.js';
import { HttpTransport } from './http.js';
import { PAYMENT_REQUIRED } from './http-errors.js';
import { redact } from './redact.js';
import { SocketTransport } from './socket.js';
import type { Request, Transport } from './transport.js';
import { isSocketUrl } from './urls.js';

export type Call = readonly [method: string, ...params: unknown[]];

export interface RpcOptions extends Endpoint {
  /** Requests in flight. */
  readonly concurrency: number;
  readonly timeout: number;
  readonly onCall?: ((method: string, seconds: number, failed: boolean) => void) | undefined;
  /** Called whenever the endpoint asks for fewer requests. */
  readonly onLimited?: (error: RpcError) => void;
}

/** Requests waiting for their turn. Only API users can cause so many; more fail at once. */
const MAX_WAITING = 5_000;
/** Rounds in a row that may answer nothing before the caller is told, who keeps the work for later. */
const MAX_FRUITLESS_ROUNDS = 5;
const FIRST_PAUSE = 200;
/** A call waits out a pause up to this long. During a longer one it fails, which shows in the node's health. */
const LONGEST_WAIT = 5_000;
/** A larger `Retry-After` is taken for a mistake. */
const LONGEST_RETRY_AFTER = 3_600_000;
const BATCH_REPLY_TOO_LARGE = -32003;

interface Pending {
  readonly call: Call;
  /** The result, or the latest `RpcError`. */
  outcome: unknown;
  settled: boolean;
  /** How often it was in a batch of which nothing was answered. */
  refusals: number;
}

/** JSON-RPC calls to one endpoint, within its rate limit and its batch size, which are learnt from its refusals. */
export class Rpc {
  private readonly transport: Transport;
  private readonly limit: LimitFunction;
  private readonly closing = new AbortController();
  private readonly batchSize: BatchSize;
  private pause: { readonly until: number; readonly cause: RpcError } | null = null;
  private strikes = 0;

  constructor(private readonly options: RpcOptions) {
    const { url, timeout, concurrency } = options;
    this.transport = isSocketUrl(url) ? new SocketTransport(options, timeout) : new HttpTransport(options, timeout);
    this.batchSize = new BatchSize(this.transport.maxBatch);
    this.limit = pLimit(Math.min(concurrency, this.transport.maxInFlight));
    setMaxListeners(0, this.closing.signal);
  }

  /** It grows whenever the endpoint may have restarted. */
  get breaks(): number {
    return this.transport.breaks;
  }

  /** Throws `RpcError`. */
  async call(...call: Call): Promise<unknown> {
    return unwrap((await this.batch([call]))[0]);
  }

  /** For each call its result or an `RpcError`, in order. It never throws. */
  async batch(calls: readonly Call[]): Promise<unknown[]> {
    const all = calls.map((call): Pending => ({ call, outcome: LEFT_OUT, settled: false, refusals: 0 }));
    let open = all;
    for (let fruitless = 0; open.length > 0 && fruitless < MAX_FRUITLESS_ROUNDS; ) {
      const size = Math.min(this.batchSize.current, open.length);
      await Promise.all(slicesOf(open, size).map((slice) => this.enqueue(slice)));
      const left = open.filter(({ settled }) => !settled);
      fruitless = left.length < open.length || this.batchSize.current < size ? 0 : fruitless + 1;
      open = left;
    }
    return all.map(({ call: [method], outcome }) =>
      outcome instanceof RpcError ? this.explain(method, outcome) : outcome,
    );
  }

  /** The reply as it came, for a caller that must not have its call repeated. Throws `RpcError` if there is none. */
  async sendOnce(method: string, params: readonly unknown[]): Promise<unknown> {
    const startedAt = performance.now();
    const report = (failed: boolean) => this.options.onCall?.(method, (performance.now() - startedAt) / 1000, failed);
    try {
      const reply = await this.transport.send([{ jsonrpc: '2.0', id: 0, method, params }], true);
      report(errorIn(reply) !== null);
      return reply;
    } catch (error) {
      report(true);
      throw await this.judge(asRpcError(error));
    }
  }

  /** The error as it may be shown: with the method, and without secrets. */
  explain(method: string, error: RpcError): RpcError {
    return error.reworded(`${method}: ${redact(error.message, this.options)}`);
  }

  /** HTTP 402 is a used-up quota, unless a plain call passes: then the plan lacks only what was asked for. */
  async judge(error: RpcError): Promise<RpcError> {
    if (error.code !== PAYMENT_REQUIRED) return error;
    const [plain] = await this.exchange([['eth_blockNumber']]).catch(() => [error]);
    return plain instanceof RpcError ? error : new RpcError('unsupported', error.message, error.code);
  }

  /** Waits until the endpoint is willing to take a request, or throws if that is far off. */
  async whenWilling(): Promise<void> {
    while (this.pause !== null && !this.closing.signal.aborted) {
      const wait = this.pause.until - Date.now();
      if (wait <= 0) return;
      if (wait > LONGEST_WAIT) throw this.pause.cause;
      await sleep(wait, this.closing.signal);
    }
  }

  /** Holds back every request, as a `limited` error asks. */
  slowDown(cause: RpcError): void {
    const now = Date.now();
    const pausedUntil = this.pause?.until ?? 0;
    // Requests that were in flight together are refused together, and that is one strike.
    if (pausedUntil <= now) this.strikes++;
    const asked = Math.min(cause.retryAfter ?? 0, LONGEST_RETRY_AFTER);
    const until = now + Math.max(asked, backOff(this.strikes, FIRST_PAUSE, LONGEST_WAIT));
    if (until > pausedUntil) this.pause = { until, cause };
    this.options.onLimited?.(cause.reworded(redact(cause.message, this.options)));
  }

  /** A load balancer that picks a server for each connection may then pick another. */
  reconnect(): void {
    this.transport.reconnect();
  }

  close(): void {
    this.closing.abort();
    this.transport.close();
  }

  private async enqueue(slice: readonly Pending[]): Promise<void> {
    try {
      if (this.limit.pendingCount >= MAX_WAITING) throw new RpcError('limited', 'too many requests are waiting');
      await this.limit(async () => {
        await this.whenWilling();
        // If the size has been lowered meanwhile, the next round cuts the slice anew.
        if (slice.length <= this.batchSize.current) await this.send(slice);
      });
    } catch (error) {
      for (const pending of slice) Object.assign(pending, { outcome: asRpcError(error), settled: true });
    }
  }

  private async send(slice: readonly Pending[]): Promise<void> {
    const startedAt = performance.now();
    await this.ask(slice);
    if (slice.length > 1) await this.learnFrom(slice);

    const limited = slice.map(({ outcome }) => outcome).find(isLimited);
    if (limited === undefined) this.strikes = 0;
    else this.slowDown(limited);
    const seconds = (performance.now() - startedAt) / 1000;
    for (const { call, outcome } of slice) this.options.onCall?.(call[0], seconds, outcome instanceof RpcError);
  }

  private async ask(slice: readonly Pending[]): Promise<void> {
    const outcomes = await this.exchange(slice.map(({ call }) => call)).catch(async (thrown: unknown) => {
      const error = await this.judge(asRpcError(thrown));
      return slice.map(() => error);
    });
    for (const [i, pending] of slice.entries()) {
      const outcome = slice.length > 1 ? inBatch(outcomes[i]) : outcomes[i];
      pending.outcome = outcome;
      pending.settled = outcome !== LEFT_OUT && !isLimited(outcome);
    }
  }

  /** Throws if the request failed as a whole. */
  private async exchange(calls: readonly Call[]): Promise<unknown[]> {
    const requests = calls.map(([method, ...params], id): Request => ({ jsonrpc: '2.0', id, method, params }));
    return outcomesOf(await this.transport.send(requests), calls.length);
  }

  /**
   * Endpoints refuse a batch for its size in any words and with any status: as a whole, item by item, or from some item
   * on. So where the last calls have failed, one of them is asked alone. If it then fares otherwise, the batch was at fault.
   */
  private async learnFrom(slice: readonly Pending[]): Promise<void> {
    const { batchSize } = this;
    const size = slice.length;
    const failed = slice.slice(slice.findLastIndex(({ outcome }) => !(outcome instanceof RpcError)) + 1);
    const witness = failed.findLast(({ outcome, settled }) => settled && !isSilence(outcome));
    if (failed.length === 0) {
      batchSize.passed(size);
    } else if (witness === undefined) {
      // A rate limit that waiting does not cure may be a cap too.
      const isStuck =
        failed.length === size && failed.filter((call) => !call.settled && call.refusals++ > 0).length > 0;
      if (isStuck) batchSize.failed(size);
    } else if (failed.length === size || !batchSize.isProven(size)) {
      const inTheBatch = witness.outcome;
      await this.ask([witness]);
      if (isSilence(witness.outcome) || isAlike(inTheBatch, witness.outcome)) {
        if (failed.length < size) batchSize.passed(size);
        return;
      }
      if (witness.settled) batchSize.failed(size);
      for (const pending of failed) pending.settled &&= pending === witness;
    }
  }
}

/** The result in one of `batch`'s outcomes. Throws if it is an error. */
export function unwrap(outcome: unknown): unknown {
  if (outcome instanceof RpcError) throw outcome;
  return outcome;
}

/** Besu refuses a large batch with the code of a rate limit, and geth leaves out what would make its reply too large. */
function inBatch(outcome: unknown): unknown {
  if (codeOf(outcome) === BATCH_REPLY_TOO_LARGE) return LEFT_OUT;
  const isCap = isLimited(outcome) && outcome.retryAfter === null && /batch/i.test(outcome.message);
  return isCap ? new RpcError('refused', outcome.message) : outcome;
}

/** No reply came at all, which says nothing of the request. */
function isSilence(outcome: unknown): boolean {
  return outcome instanceof RpcError && outcome.fault === 'unreachable' && outcome.code === null;
}

/** Whether both are one error, but for such things as a trace id. */
function isAlike(one: unknown, other: unknown): boolean {
  const gistOf = ({ code, message }: RpcError) => `${code} ${message.slice(0, 200).replace(/[\w-]*\d[\w-]*/g, '')}`;
  return one instanceof RpcError && other instanceof RpcError && gistOf(one) === gistOf(other);
}

export function codeOf(outcome: unknown): number | null {
  return outcome instanceof RpcError ? outcome.code : null;
}

function isLimited(outcome: unknown): outcome is RpcError {
  return outcome instanceof RpcError && outcome.fault === 'limited';
}
