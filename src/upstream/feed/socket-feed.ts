import type { Context } from '../context.js';
import { backOff, sleep } from '../pacing.js';
import { type Endpoint, isRefusal, labelOf, messageOf, RpcError, readBigInt, redact, Socket } from '../rpc/index.js';
import { subscribeToPending } from './subscribe.js';

export type Stream = 'heads' | 'transactions';

/** A stream is silent once polls have found this much news without a notice, and over this many polling periods. */
const MISSES_FOR_SILENCE = 3;
const PERIODS_FOR_SILENCE = 10;
const FIRST_RECONNECT_WAIT = 200;
const LONGEST_RECONNECT_WAIT = 10_000;
/** A connection that lasted this long was a good one, so the back-off starts afresh. */
const STEADY_AFTER = 30_000;

/** These announce a transaction only when it becomes pending. Nethermind and Besu also announce those behind a gap. */
const ANNOUNCE_ONLY_PENDING = /^(geth|reth)\//i;

export interface SocketFeedOptions {
  readonly endpoint: Endpoint;
  readonly onHead: (notice?: unknown) => void;
  readonly onTransaction: (announced: unknown) => void;
  /** Called when a connection that brought transactions ends. */
  readonly onLost: () => void;
}

/** Keeps up the subscriptions to `newHeads` and `newPendingTransactions`. */
export class SocketFeed {
  /** When the present connection subscribed, by `performance.now`. */
  subscribedAt = Infinity;
  announcesOnlyPending = false;
  private socket: Socket | null = null;
  /** For each subscription that stands, the news that it has failed to bring since its last notice. */
  private readonly streams = new Map<Stream, { misses: number; firstMissAt: number }>();
  /** Streams that went silent. A new connection is not trusted with them until it has delivered. */
  private readonly silent = new Set<Stream>();

  constructor(
    private readonly context: Context,
    private readonly options: SocketFeedOptions,
  ) {}

  brings(name: Stream): boolean {
    return this.streams.has(name) && !this.silent.has(name);
  }

  async run(): Promise<void> {
    const { signal, problems } = this.context;
    const { endpoint } = this.options;
    signal.addEventListener('abort', () => this.socket?.close(), { once: true });
    for (let failures = 1; !signal.aborted; failures++) {
      const startedAt = Date.now();
      const cause = await this.listen();
      if (signal.aborted) return;
      problems.raise('socket', `The WebSocket feed at ${labelOf(endpoint.url)} is down: ${redact(cause, endpoint)}`);
      if (Date.now() - startedAt > STEADY_AFTER) failures = 1;
      await sleep(backOff(failures, FIRST_RECONNECT_WAIT, LONGEST_RECONNECT_WAIT), signal);
    }
  }

  /**
   * A poll has found something that this stream should have announced. Pings cannot reveal a lost subscription. A mere
   * suspicion is worth a new connection, but not distrust of that one.
   */
  missed(name: Stream, isCertain = true): void {
    const stream = this.streams.get(name);
    if (stream === undefined) return;
    const now = Date.now();
    if (stream.misses++ === 0) stream.firstMissAt = now;
    const isLong = now - stream.firstMissAt >= PERIODS_FOR_SILENCE * this.context.pollingPeriod;
    if (stream.misses < MISSES_FOR_SILENCE || !isLong) return;
    if (isCertain) this.silent.add(name);
    this.socket?.close(new RpcError('unreachable', `it has stopped announcing ${name}`));
  }

  /** Serves one connection, and resolves to why it ended. */
  private async listen(): Promise<string> {
    const socket = new Socket(this.options.endpoint, this.context.timeout);
    this.socket = socket;
    try {
      await this.subscribe(socket);
      return (await socket.ended).message;
    } catch (error) {
      return messageOf(error);
    } finally {
      const isLoss = this.brings('transactions');
      this.streams.clear();
      this.subscribedAt = Infinity;
      this.announcesOnlyPending = false;
      socket.close();
      if (isLoss) this.options.onLost();
    }
  }

  private async subscribe(socket: Socket): Promise<void> {
    const { chainId, problems, log } = this.context;
    const { endpoint, onHead, onTransaction } = this.options;
    const found = readBigInt('the chain id', await socket.call('eth_chainId'));
    if (found !== chainId) throw new RpcError('refused', `it is on chain ${found}, not ${chainId}`);

    const refusals = await Promise.all([
      this.open('heads', (listener) => socket.subscribe(['newHeads'], listener), onHead),
      this.open('transactions', (listener) => subscribeToPending(socket, listener), onTransaction),
    ]);
    const [refusal] = refusals.filter((error) => error !== null);
    if (refusal !== undefined && this.streams.size === 0) throw refusal;
    if (refusal !== undefined) {
      log.info(`The WebSocket gives only ${[...this.streams.keys()]}: ${redact(refusal.message, endpoint)}`);
    }
    if (this.silent.size === 0) problems.clear('socket');
    // For the blocks of the time without a connection.
    onHead();
    this.subscribedAt = performance.now();
    const name = await socket.call('web3_clientVersion').catch(() => null);
    this.announcesOnlyPending = typeof name === 'string' && ANNOUNCE_ONLY_PENDING.test(name);
  }

  /** Resolves to the endpoint's refusal, or null. */
  private async open(
    name: Stream,
    subscribe: (listener: (result: unknown) => void) => Promise<void>,
    deliver: (result: unknown) => void,
  ): Promise<RpcError | null> {
    const stream = { misses: 0, firstMissAt: 0 };
    try {
      await subscribe((result) => {
        stream.misses = 0;
        if (this.silent.delete(name) && this.silent.size === 0) this.context.problems.clear('socket');
        deliver(result);
      });
    } catch (error) {
      if (isRefusal(error)) return error;
      throw error;
    }
    this.streams.set(name, stream);
    return null;
  }
}
