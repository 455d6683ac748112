import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import type { View } from '../../pool/index.js';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import type { Quota } from '../quota.js';
import { isUnavailability } from './errors.js';

/** Smaller texts are not counted, so the hash of a transaction that has been sent is never refused. */
const SMALL = 4096;

/** A result's JSON text. A long one comes in parts, each made as it is asked for. A part may be empty. */
export type Result = string | Generator<string, void>;

/** Gives the result, and is called once the request's other calls have theirs. It never rejects. */
export type LastStep = () => Promise<Result>;

export type Method = (params: readonly unknown[], scope: Scope) => Result | Promise<Result | LastStep>;

/** Who is asking. */
export interface Caller {
  readonly address: string | undefined;
  /** It is a node of some mesh, which would take our view for its Ethereum node's pool. */
  readonly isMember: boolean;
  /** Nobody will read the answer. */
  isGone(): boolean;
  /** Null over HTTP. */
  readonly socket: {
    subscribe(params: readonly unknown[], scope: Scope): string;
    unsubscribe(id: string): boolean;
  } | null;
}

export interface ScopeParts {
  readonly view: View;
  readonly streamedRows: Quota;
  readonly heldBytes: Quota;
  readonly limits: Limits;
}

/** One request. It counts what the request holds on to until its answer is sent. */
export class Scope {
  private readonly maxRows: number;
  private readonly endings: (() => void)[] = [];
  private rows = 0;
  private resultBytes = 0;
  private lastInOrder: Promise<unknown> = Promise.resolve();

  constructor(
    readonly caller: Caller,
    private readonly parts: ScopeParts,
  ) {
    const { view, limits } = parts;
    this.maxRows = view.size('pending') + view.size('queued') + limits.extraRows;
  }

  /** Throws past the bound for this request, or the one for all clients. */
  holdRows(count: number): void {
    if (this.rows + count > this.maxRows) throw limitExceeded('the request returns too many rows', this.maxRows);
    this.onEnd(this.parts.streamedRows.take(count));
    this.rows += count;
  }

  holdText({ length }: string): void {
    if (length > SMALL) this.onEnd(this.parts.heldBytes.take(length));
  }

  holdResult(json: string, isInBatch: boolean): void {
    const { batchResultBytes } = this.parts.limits;
    if (isInBatch && json.length > SMALL && this.resultBytes + json.length > batchResultBytes) {
      const why = `the limit for one batch is ${batchResultBytes} bytes`;
      throw new JsonRpcError(RPC_CODE.responseTooLarge, `response too large: ${why}`);
    }
    this.holdText(json);
    this.resultBytes += json.length;
  }

  /** Runs `work` after all that the request has given here before. If one could not be done, nor are the later ones. */
  inOrder<T>(work: () => Promise<T>): Promise<T> {
    const done = this.lastInOrder.then(work, (error: unknown) =>
      isUnavailability(error) ? Promise.reject(error) : work(),
    );
    this.lastInOrder = done;
    return done;
  }

  /** `ending` runs once the answer is sent, or never will be. */
  onEnd(ending: () => void): void {
    this.endings.push(ending);
  }

  end(): void {
    for (const ending of this.endings.splice(0)) ending();
  }
}
