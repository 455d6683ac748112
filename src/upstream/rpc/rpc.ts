import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import { backOff, sleep, slicesOf } from '../pacing.js';
import type { Endpoint } from './endpoint.js';
import { asRpcError, errorOfReply, isRefusal, RpcError, resultOf } from './errors.js';
import { HttpTransport } from './http.js';
import { isObject } from './json.js';
import { redact } from './redact.js';
import { SocketTransport } from './socket.js';
import type { Transport } from './transport.js';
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
/** A lowered batch size is given up after this long, in case what lowered it has passed. */
const REGROW_AFTER = 60_000;
const BATCH_REPLY_TOO_LARGE = -32003;

interface Pending {
  readonly call: Call;
  /** The result, or the latest `RpcError`. */
  outcome: unknown;
  settled: boolean;
}

/** JSON-RPC calls to one endpoint, within its rate limit and its batch size, which are learnt from its refusals. */
export class Rpc {
  private readonly transport: Transport;
  private readonly limit: LimitFunction;
  private readonly closing = new AbortController();
  private batchSize: number;
  private resizedAt = 0;
  private pause: { readonly until: number; readonly cause: RpcError } | null = null;
  private strikes = 0;

  constructor(private readonly options: RpcOptions) {
    const { url, timeout, concurrency } = options;
    this.transport = isSocketUrl(url) ? new SocketTransport(options, timeout) : new HttpTransport(options, timeout);
    this.batchSize = this.transport.maxBatch;
    this.limit = pLimit(concurrency);
    setMaxListeners(0, this.closing.signal);
  }

  /** Throws `RpcError`. */
  async call(...call: Call): Promise<unknown> {
    return unwrap((await this.batch([call]))[0]);
  }

  /** For each call its result or an `RpcError`, in order. It never throws. */
  async batch(calls: readonly Call[]): Promise<unknown[]> {
    const all = calls.map((call): Pending => ({ call, outcome: null, settled: false }));
    let open = all;
    for (let fruitless = 0; open.length > 0 && fruitless < MAX_FRUITLESS_ROUNDS; ) {
      if (Date.now() - this.resizedAt > REGROW_AFTER) this.resize(this.transport.maxBatch);
      const size = Math.min(this.batchSize, open.length);
      await Promise.all(slicesOf(open, size).map((slice) => this.enqueue(slice)));
      const left = open.filter(({ settled }) => !settled);
      fruitless = left.length < open.length || this.batchSize < size ? 0 : fruitless + 1;
      open = left;
    }
    return all.map(({ call: [method], outcome }) =>
      outcome instanceof RpcError ? this.explain(method, outcome) : outcome,
    );
  }

  /** The error as it may be shown: with the method, and without secrets. */
  explain(method: string, error: RpcError): RpcError {
    return error.reworded(`${method}: ${redact(error.message, this.options)}`);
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

  close(): void {
    this.closing.abort();
    this.transport.close();
  }

  private async enqueue(slice: readonly Pending[]): Promise<void> {
    try {
      if (this.limit.pendingCount >= MAX_WAITING) throw new RpcError('limited', 'too many requests are waiting');
      await this.limit(async () => {
        await this.whenWilling();
        await this.send(slice);
      });
    } catch (error) {
      for (const pending of slice) Object.assign(pending, { outcome: asRpcError(error), settled: true });
    }
  }

  private async send(slice: readonly Pending[]): Promise<void> {
    const startedAt = performance.now();
    try {
      const replies = await this.exchange(slice);
      for (const [id, pending] of slice.entries()) {
        const outcome = outcomeOf(replies.get(id));
        const isLeftOut = slice.length > 1 && (!replies.has(id) || codeOf(outcome) === BATCH_REPLY_TOO_LARGE);
        pending.outcome = outcome;
        pending.settled = !isLeftOut && !isLimited(outcome);
      }
    } catch (thrown) {
      const error = asRpcError(thrown);
      // A batch is refused for its size in many words. A rate limit that waiting does not cure may be one of them.
      const mayBeTooLarge = slice.length > 1 && (isLimited(error) ? this.strikes > 0 : isRefusal(error));
      if (mayBeTooLarge) this.resize(Math.min(this.batchSize, slice.length >> 1));
      for (const pending of slice) {
        pending.outcome = error;
        pending.settled = !mayBeTooLarge && !isLimited(error);
      }
    }

    const limited = slice.map(({ outcome }) => outcome).find(isLimited);
    if (limited === undefined) this.strikes = 0;
    else this.slowDown(limited);
    const seconds = (performance.now() - startedAt) / 1000;
    for (const { call, outcome } of slice) this.options.onCall?.(call[0], seconds, outcome instanceof RpcError);
  }

  /** The replies by position in `slice`. Throws if the request was refused as a whole. */
  private async exchange(slice: readonly Pending[]): Promise<Map<unknown, unknown>> {
    const reply = await this.transport.send(
      slice.map(({ call: [method, ...params] }, id) => ({ jsonrpc: '2.0', id, method, params })),
    );
    if (slice.length === 1) return new Map([[0, reply]]);
    const replies = (Array.isArray(reply) ? reply : [reply]).filter(isObject);
    if (replies.length > 1) return new Map(replies.map((item) => [item.id, item]));
    // geth refuses a batch with a list of one error, and Besu with the code of a rate limit.
    const error = errorOfReply(replies[0]?.error ?? 'the batch was not answered');
    throw /batch/i.test(error.message) ? new RpcError('refused', error.message) : error;
  }

  private resize(size: number): void {
    this.batchSize = size;
    this.resizedAt = Date.now();
  }
}

/** The result in one of `batch`'s outcomes. Throws if it is an error. */
export function unwrap(outcome: unknown): unknown {
  if (outcome instanceof RpcError) throw outcome;
  return outcome;
}

function outcomeOf(reply: unknown): unknown {
  try {
    return resultOf(reply);
  } catch (error) {
    return asRpcError(error);
  }
}

export function codeOf(outcome: unknown): number | null {
  return outcome instanceof RpcError ? outcome.code : null;
}

function isLimited(outcome: unknown): outcome is RpcError {
  return outcome instanceof RpcError && outcome.fault === 'limited';
}
