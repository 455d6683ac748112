import type { Movement, TxState } from '../events/index.js';
import { sizeOf } from '../tx/index.js';

export interface Bounds {
  readonly messages: number;
  /** Of the transactions' bodies. */
  readonly bytes: number;
}

/** A message that is yet to be encoded. Until then it costs little, as it shares its state with the pool. */
export interface Waiting {
  readonly state: TxState;
  readonly movement: Movement;
}

interface Link extends Waiting {
  next: Link | null;
}

/** A queue that makes room by losing its oldest messages. */
export class Backlog {
  #first: Link | null = null;
  #last: Link | null = null;
  #length = 0;
  #bytes = 0;

  constructor(private readonly bounds: Bounds) {}

  get length(): number {
    return this.#length;
  }

  /** Returns how many messages were lost to make room. */
  push(state: TxState, movement: Movement): number {
    const link: Link = { state, movement, next: null };
    if (this.#last === null) this.#first = link;
    else this.#last.next = link;
    this.#last = link;
    this.#length++;
    this.#bytes += sizeOf(state.tx);

    let lost = 0;
    for (; this.#length > this.bounds.messages || this.#bytes > this.bounds.bytes; lost++) this.shift();
    return lost;
  }

  shift(): Waiting | null {
    const link = this.#first;
    if (link === null) return null;
    this.#first = link.next;
    if (this.#first === null) this.#last = null;
    this.#length--;
    this.#bytes -= sizeOf(link.state.tx);
    return link;
  }
}
