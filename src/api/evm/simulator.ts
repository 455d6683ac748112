import type { Head, TxState, View } from '../../pool/index.js';
import type { Transfer } from '../../tx/index.js';
import { ApiError, unavailable } from '../errors.js';
import type { Limits } from '../limits.js';
import { isMined, isWaiting } from '../lookup/states.js';
import type { ClientEndpoint, RpcOptions } from '../options.js';
import { Quota } from '../quota.js';
import { RateLimit } from '../rate-limit.js';
import { Answers } from './answers.js';
import { apiErrorOf, unreadable } from './endpoint-errors.js';
import { type CallResult, numberOf, readReply, refusalOf, SIMULATE } from './reply.js';
import { nextBlockTime, paramsOf } from './request.js';
import { checkSequence, earlierOf, type Sequence } from './sequence.js';
import { isBytes } from './text.js';
import { ETHER, looksLikeEther, readTransfers, withEther } from './traced-transfers.js';
import { Unanswerable } from './unanswerable.js';

export interface Simulation extends Omit<CallResult, 'logs'> {
  readonly transfers: readonly Transfer[];
  readonly atBlock: number;
}

export interface SimulatorParts extends Pick<RpcOptions, 'headerOf'> {
  readonly view: Pick<View, 'head' | 'get' | 'account'>;
  readonly endpoint: Pick<ClientEndpoint, 'call'>;
  readonly limits: Limits;
}

/** Has the Ethereum node run a waiting transaction on the view's head, after its sender's earlier nonces. */
export class Simulator {
  private readonly simulations: Answers<Simulation | Unanswerable>;
  private readonly nonces: Answers<number>;
  private readonly codes = new Answers<boolean>(1);
  private readonly rate: RateLimit;
  private readonly running: Quota;

  constructor(private readonly parts: SimulatorParts) {
    const { limits } = parts;
    this.simulations = new Answers(limits.keptSimulations);
    this.nonces = new Answers(limits.keptSimulations);
    this.rate = new RateLimit('simulations', limits.simulationRate);
    this.running = new Quota('simulations under way', limits.runningSimulations);
  }

  /** Throws `ApiError` whenever the outcome cannot be known. */
  async simulate(hash: string): Promise<Simulation> {
    const sequence = await this.sequenceOf(hash);
    const { head, earlier, tx } = sequence;
    const key = [head, ...earlier, tx].map((one) => one.hash).join();
    const outcome = await this.simulations.get(key, () => this.runWithinBounds(sequence));
    if (outcome instanceof Unanswerable) throw outcome;
    return outcome;
  }

  private async sequenceOf(hash: string): Promise<Sequence> {
    const { view, limits } = this.parts;
    const { head } = view;
    if (head === null) throw unavailable('this node has no block yet');
    const { tx } = expectWaiting(view.get(hash));
    // Read together with the head, since the view may move on during the look-up.
    const { nextNonce, txs } = view.account(tx.from);
    const next = nextNonce ?? (await this.nextNonceOf(tx.from, head));
    const sequence = { head, earlier: earlierOf(tx, txs, next), tx };
    checkSequence(sequence, limits);
    return sequence;
  }

  private async runWithinBounds(sequence: Sequence): Promise<Simulation | Unanswerable> {
    const overRate = this.rate.over();
    if (overRate !== null) throw overRate;
    const release = this.running.take();
    try {
      return await this.run(sequence);
    } catch (error) {
      if (error instanceof Unanswerable) return error;
      throw error;
    } finally {
      release();
    }
  }

  private async run(sequence: Sequence): Promise<Simulation> {
    const { endpoint, headerOf, limits } = this.parts;
    const { head, tx } = sequence;
    const parentTime = 1000 * Number(headerOf(head.parentHash)?.timestamp);
    const time = nextBlockTime(head, Number.isNaN(parentTime) ? null : parentTime, Date.now());
    const call = async (tracesEther: boolean) => {
      const reply = await endpoint
        .call(SIMULATE, paramsOf(sequence, time, tracesEther), false)
        .catch((error: unknown) => Promise.reject(refusalOf(error, sequence)));
      const { logs, ...result } = readReply(reply, sequence);
      return { ...result, transfers: readTransfers(logs, limits.simulatedTransfers), atBlock: head.number };
    };

    const traced = await call(true);
    if (!traced.success) return traced;
    // Only a contract at that address can log as it. If there is one, a run without tracing shows which logs are its own.
    const isAmbiguous = traced.transfers.some(looksLikeEther) && (await this.hasCode(ETHER, head));
    const ofContract = isAmbiguous ? (await call(false)).transfers.filter(looksLikeEther) : [];
    return { ...traced, transfers: withEther(tx, traced.transfers, ofContract) };
  }

  private nextNonceOf(address: string, head: Head): Promise<number> {
    const method = 'eth_getTransactionCount';
    return this.nonces.get(head.hash + address, async () => numberOf(await this.read(method, address, head), method));
  }

  private hasCode(address: string, head: Head): Promise<boolean> {
    return this.codes.get(head.hash + address, async () => {
      const code = await this.read('eth_getCode', address, head);
      if (!isBytes(code)) throw unreadable('eth_getCode');
      return code !== '0x';
    });
  }

  private read(method: string, address: string, { hash }: Head): Promise<unknown> {
    return this.parts.endpoint
      .call(method, [address, { blockHash: hash }])
      .catch((error: unknown) => Promise.reject(apiErrorOf(method, error)));
  }
}

function expectWaiting(state: TxState | undefined): TxState {
  const notWaiting = (why: string) =>
    new ApiError('NOT_FOUND', `only a waiting transaction can be simulated, and this one ${why}`);
  if (state === undefined) throw notWaiting('is in neither pool');
  if (!isWaiting(state)) throw notWaiting(isMined(state) ? 'has been mined' : 'has been dropped');
  return state;
}
