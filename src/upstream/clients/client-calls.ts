import { LOCAL, type MinedTx } from '../../pool/index.js';
import { TxError } from '../../tx/index.js';
import { type Endpoints, rpcEndpointOf } from '../endpoints.js';
import { type Asker, findMined, lookUp } from '../lookups.js';
import { sleep } from '../pacing.js';
import { errorIn, resultOf } from '../rpc/errors.js';
import { Rpc, type RpcError, type RpcOptions, UpstreamError } from '../rpc/index.js';
import type { Watcher } from '../watcher.js';
import { CallBudget, IN_FLIGHT } from './call-budget.js';
import { asksForFewer, clientErrorOf, statedErrorOf } from './client-errors.js';

/** A provider may take a transaction on one server, and show it on the others a moment later. */
const LOOK_UP_PAUSES = [0, 200, 500, 1000];

export interface ClientCallsOptions extends Pick<RpcOptions, 'timeout' | 'onCall'> {
  readonly endpoints: Endpoints;
  /** Calls a second. */
  readonly rate: number;
  readonly signal: AbortSignal;
  /** These two throw `UpstreamError` until the chain is being followed. */
  readonly watcher: () => Watcher;
  readonly asker: () => Asker;
}

/**
 * The calls that JSON-RPC clients cause. They have connections and a budget of their own, so the node's reads never
 * wait behind them. Each method throws `JsonRpcError`.
 */
export class ClientCalls {
  private readonly rpc: Rpc;
  private readonly budget: CallBudget;
  /** Reads that wait for their turn. One that has been sent is not joined, since its answer may be out of date. */
  private readonly unsent = new Map<string, Promise<unknown>>();

  constructor(private readonly options: ClientCallsOptions) {
    const { endpoints, rate, timeout, signal, onCall } = options;
    const onLimited = (error: RpcError): void => this.holdBack(error);
    this.rpc = new Rpc({ ...rpcEndpointOf(endpoints), concurrency: IN_FLIGHT, timeout, onCall, onLimited });
    this.budget = new CallBudget(rate, signal);
  }

  /** Resolves to the result. Equal cheap reads that wait together are sent as one. */
  call(method: string, params: readonly unknown[], isCheapRead = true): Promise<unknown> {
    const mayBeSick = method === 'eth_syncing';
    if (!isCheapRead) return this.spend(1, () => this.send(method, params), { mayBeSlow: true });
    const key = method + JSON.stringify(params);
    const joined = this.unsent.get(key);
    if (joined !== undefined) return joined;
    const leave = (): boolean => this.unsent.get(key) === answer && this.unsent.delete(key);
    const send = (): Promise<unknown> => {
      leave();
      return this.send(method, params);
    };
    const answer: Promise<unknown> = this.spend(1, send, { mayBeSick }).finally(leave);
    this.unsent.set(key, answer);
    return answer;
  }

  nextNonceOf(address: string): Promise<number> {
    return this.spend(2, () => this.options.watcher().nextNonceOf(address, this.rpc));
  }

  findMined(hash: string): Promise<MinedTx | null> {
    return this.spend(3, () => findMined({ ...this.options.asker(), rpc: this.rpc }, hash));
  }

  /** Has the pool hold a transaction that a client has just sent, without waiting for a feed or a snapshot. */
  async takeUp(hash: string): Promise<void> {
    const asker = { ...this.options.asker(), rpc: this.rpc };
    for (const pause of LOOK_UP_PAUSES) {
      if (pause > 0) await sleep(pause, this.options.signal);
      if (asker.pool.holds(LOCAL, hash)) return;
      const [lookup] = await this.spend(1, () => lookUp(asker, [hash]));
      if (lookup?.found !== 'pooled' && lookup?.found !== 'mined') continue;
      const isApplied = lookup.found === 'mined' && lookup.place.blockNumber <= (asker.pool.view.head?.number ?? -1);
      if (!isApplied && !(lookup.tx instanceof TxError)) this.options.watcher().holdFound(lookup.tx);
      return;
    }
  }

  /** The endpoint has asked for fewer requests, and clients are the first to go without. */
  holdBack({ retryAfter }: RpcError): void {
    this.budget.pause(retryAfter);
  }

  close(): void {
    this.rpc.close();
  }

  private async spend<T>(
    calls: number,
    work: () => Promise<T>,
    { mayBeSick = false, mayBeSlow = false } = {},
  ): Promise<T> {
    try {
      // Rule 16. Its "no receipt" or its nonce would pass for the chain's.
      if (this.options.watcher().isSick && !mayBeSick) {
        throw new UpstreamError(
          'The Ethereum node is syncing or behind the chain, so its answers would be out of date.',
        );
      }
      return await this.budget.spend(calls, work, mayBeSlow);
    } catch (error) {
      throw clientErrorOf(error, this.options.endpoints);
    }
  }

  private async send(method: string, params: readonly unknown[]): Promise<unknown> {
    const heed = (error: unknown): void => {
      if (asksForFewer(error, params)) this.holdBack(error);
    };
    const reply = await this.rpc.sendOnce(method, params).catch((error: unknown) => {
      heed(error);
      throw error;
    });
    heed(errorIn(reply));
    const stated = statedErrorOf(reply, this.options.endpoints);
    if (stated !== null) throw stated;
    return resultOf(reply);
  }
}
