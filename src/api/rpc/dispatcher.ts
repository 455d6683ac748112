import { JsonRpcError } from '../../common/json-rpc-error.js';
import type { Access } from '../access.js';
import { Quota } from '../quota.js';
import { slicesOf, startTurn, type Turns } from '../turns.js';
import { type ErrorMapper, errorReplyOf, isUnavailability } from './errors.js';
import type { Methods } from './methods.js';
import { type Call, readRequest } from './request.js';
import { type Caller, type LastStep, type Result, Scope, type ScopeParts } from './scope.js';

/** A longer answer goes in slices, at the pace of its reader. */
const SHORT_ANSWER = 128 * 1024;

export interface DispatcherParts extends ScopeParts {
  readonly methods: Methods;
  readonly access: Access;
  readonly errors: ErrorMapper;
  readonly turns: Turns;
}

export interface Answer {
  /** Null if the request had only notifications. */
  readonly json: string | AsyncIterable<string> | null;
  /** This node could answer none of the calls, though another may. */
  readonly isUnavailable: boolean;
  /** To be called once it is sent, or never will be. */
  end(): void;
}

interface Outcome<Given = Result> {
  readonly id: string;
  readonly result: Given | JsonRpcError;
}

/** Answers one request or batch, for both transports. */
export class Dispatcher {
  private readonly waiting: Quota;

  constructor(private readonly parts: DispatcherParts) {
    this.waiting = new Quota('JSON-RPC calls under way', parts.limits.waitingCalls);
  }

  /** It never rejects. `paidCalls` have been counted against the caller's rate already. */
  async answer(text: string, caller: Caller, paidCalls = 0): Promise<Answer> {
    const { access, errors, turns, limits } = this.parts;
    const scope = new Scope(caller, this.parts);
    const end = (): void => scope.end();
    try {
      scope.holdText(text);
      const { calls, isBatch } = readRequest(text, limits);
      const running: Promise<Outcome<Result | LastStep> | null>[] = [];
      let turnIsOver = startTurn();
      for (const [at, call] of calls.entries()) {
        const overRate = at < paidCalls ? null : access.overRate(caller.address);
        running.push(this.run(overRate === null ? call : { id: call.id, error: errors.map(overRate) }, scope, isBatch));
        if (turnIsOver() && at + 1 < calls.length) turnIsOver = await turns.next();
      }
      const outcomes = await Promise.all(
        (await Promise.all(running)).filter((outcome) => outcome !== null).map(finish),
      );
      const isUnavailable = outcomes.length > 0 && outcomes.every(({ result }) => isUnavailability(result));
      return { json: outcomes.length === 0 ? null : this.jsonOf(outcomes, isBatch), isUnavailable, end };
    } catch (error) {
      return { json: errorReplyOf(errors.map(error)), isUnavailable: false, end };
    }
  }

  private async run(call: Call, scope: Scope, isInBatch: boolean): Promise<Outcome<Result | LastStep> | null> {
    const { methods, errors } = this.parts;
    const { id } = call;
    let release: (() => void) | undefined;
    try {
      if ('error' in call) throw call.error;
      if (id === undefined && !methods.hasEffect(call.method)) return null;
      release = this.waiting.take();
      const result = await methods.get(call.method)(call.params, scope);
      if (id === undefined) return null;
      if (typeof result === 'string') scope.holdResult(result, isInBatch);
      return { id, result };
    } catch (error) {
      const result = errors.map(error);
      return id === undefined ? null : { id, result };
    } finally {
      release?.();
    }
  }

  private jsonOf(outcomes: readonly Outcome[], isBatch: boolean): string | AsyncIterable<string> {
    const parts = partsOf(outcomes, isBatch);
    const length = outcomes.reduce((sum, { id, result }) => sum + id.length + lengthOf(result), 0);
    return length <= SHORT_ANSWER ? [...parts].join('') : slicesOf(parts, this.parts.turns);
  }
}

async function finish({ id, result }: Outcome<Result | LastStep>): Promise<Outcome> {
  return { id, result: typeof result === 'function' ? await result() : result };
}

function* partsOf(outcomes: readonly Outcome[], isBatch: boolean): Generator<string, void> {
  for (const [at, { id, result }] of outcomes.entries()) {
    if (isBatch) yield at === 0 ? '[' : ',';
    if (result instanceof JsonRpcError) yield errorReplyOf(result, id);
    else {
      yield `{"jsonrpc":"2.0","id":${id},"result":`;
      if (typeof result === 'string') yield result;
      else yield* result;
      yield '}';
    }
  }
  if (isBatch) yield ']';
}

function lengthOf(result: Outcome['result']): number {
  if (result instanceof JsonRpcError) return result.message.length;
  return typeof result === 'string' ? result.length : Infinity;
}
