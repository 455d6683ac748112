import type { Cluster } from './cluster.js';
import { hasCode, MempoolError, TOO_OLD } from './errors.js';

/**
 * Tries at each URL before a stream that cannot start, or whose cursor has expired, gives up. One is too few, since a
 * URL may be a load balancer with a node behind it that has just restarted.
 */
const ROUNDS = 4;

interface Refusal {
  readonly error: MempoolError;
  readonly at: number;
  tries: number;
  /** Some node was out of reach, and may be back soon with the history that the others lack. */
  hasAbsentee: boolean;
}

/** Judges a stream's failed connections: how long to pause, and when to give up. */
export class Attempts {
  readonly #cluster: Pick<Cluster, 'size' | 'timeout'>;
  #failures = 0;
  /** Of the latest failures, how many in a row were at a node that is too old for the filter. */
  #tooOld = 0;
  #hasAnswered = false;
  #hasServed = false;
  #refusal: Refusal | undefined;

  constructor(cluster: Pick<Cluster, 'size' | 'timeout'>) {
    this.#cluster = cluster;
  }

  /** How many times every URL has failed in a row. */
  get round(): number {
    return Math.floor(this.#failures / this.#cluster.size);
  }

  /** A connection served the stream for so many milliseconds, and then ended. */
  served(duration: number, end: MempoolError | null): void {
    this.#hasAnswered = true;
    this.#hasServed = true;
    this.#tooOld = 0;
    // A node can serve a little and then come to the very gap that the last one did.
    if (hasCode(end, 'CURSOR_EXPIRED') && duration < this.#cluster.timeout) return;
    this.#failures = 0;
    this.#refusal = undefined;
  }

  /** Returns the error with which to give up, if it is time to. */
  failed(error: MempoolError): MempoolError | null {
    const { size, timeout } = this.#cluster;
    const now = performance.now();
    this.#failures++;
    const isTooOld = error.message.endsWith(TOO_OLD);
    this.#tooOld = isTooOld ? this.#tooOld + 1 : 0;
    // Once a node has served the stream, the older ones behind a balancer only stand in while it restarts.
    if (!this.#hasServed && this.#tooOld >= ROUNDS * size) return error;
    this.#hasAnswered ||= error.code !== 'UNREACHABLE' && !isTooOld;
    if (refusesCursor(error)) this.#refusal ??= { error: this.#asGap(error), at: now, tries: 0, hasAbsentee: false };

    const refusal = this.#refusal;
    if (refusal === undefined) {
      if (this.#hasAnswered || this.round < ROUNDS) return null;
      return new MempoolError('UNREACHABLE', `no mempool-mesh node answered (${error.message})`);
    }
    refusal.hasAbsentee ||= !refusesCursor(error);
    const rounds = ++refusal.tries / size;
    // A node can take seconds over each refusal.
    const isEnough = now - refusal.at >= timeout ? rounds >= ROUNDS / 2 : rounds >= ROUNDS && !refusal.hasAbsentee;
    return isEnough ? refusal.error : null;
  }

  /** A cursor that one node issued and another cannot read is no mistake of the caller's. */
  #asGap(error: MempoolError): MempoolError {
    return this.#hasServed ? new MempoolError('CURSOR_EXPIRED', error.message) : error;
  }
}

/** Whether another node, or this one later, might do better. */
export function isWorthRetrying(error: MempoolError): boolean {
  return refusesCursor(error) || hasCode(error, 'UNREACHABLE', 'UNAVAILABLE');
}

/** An older node takes a later release's cursor for a malformed one. */
function refusesCursor({ code, message }: MempoolError): boolean {
  return code === 'CURSOR_EXPIRED' || (code === 'BAD_INPUT' && message.startsWith('invalid cursor'));
}
