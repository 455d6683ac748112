import type { Block, Head } from '../pool/index.js';
import type { Advice } from './advice.js';

/** A block that follows its parent in less than this share of the time between their timestamps was mined already. */
const CATCH_UP_PACE = 0.25;
/** Timestamps are whole seconds, so those of a fast chain are often equal. */
const SHORTEST_GAP = 250;
/** With a wait of over twice the gap and this, the block was mined in the first half of it, and we heard late. */
const LATE_AFTER = 2_000;
/** Two minutes' worth of changes. Past it the oldest go, so a block that takes over four minutes may not be scored. */
const MAX_OFFERS = 240;

/** Advice, and when callers began to be given it. */
interface Offer {
  readonly advice: Advice;
  readonly since: number;
}

/** The wait for the block after `head`, and the advice that was given during it. */
export class Wait {
  /** Oldest first. */
  readonly #earlier: Offer[] = [];
  #current: Offer;

  constructor(
    readonly head: Head | null,
    advice: Advice,
    private readonly since: number,
  ) {
    this.#current = { advice, since };
  }

  get advice(): Advice {
    return this.#current.advice;
  }

  offer(advice: Advice, now: number): void {
    if (this.#earlier.push(this.#current) > MAX_OFFERS) this.#earlier.shift();
    this.#current = { advice, since: now };
  }

  /**
   * The moment halfway to `block`, and what callers were told then. The last advice would flatter the record: it has
   * seen the fullest view, and by then the block was already on its way. Null after a gap, while catching up and after
   * an outage, when nobody could have used the advice to get into that block.
   */
  halfwayTo(block: Block, now: number): { readonly at: number; readonly advice: Advice } | null {
    if (block.parentHash !== this.head?.hash) return null;
    const gap = Math.max(block.time - this.head.time, SHORTEST_GAP);
    const waited = now - this.since;
    if (waited < gap * CATCH_UP_PACE || waited > 2 * gap + LATE_AFTER) return null;
    const at = now - waited / 2;
    const offer = [...this.#earlier, this.#current].findLast(({ since }) => since <= at);
    return offer === undefined ? null : { at, advice: offer.advice };
  }
}
