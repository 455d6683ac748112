import { type Consistency, Run } from '../consistency.js';
import type { Header } from './headers.js';

type Place = Pick<Header, 'number' | 'time'>;

/** Polls in a row that must show a lower head before the higher one is forgotten. */
const POLLS_TO_FORGET = 10;

/** Higher, and not older. A stuck server's orphan can have the higher number, but seldom the later time. */
export const isBeyond = (block: Place, other: Place): boolean =>
  block.number > other.number && block.time >= other.time;

/**
 * The highest head that the endpoint has shown, while we have yet to reach it. Meanwhile a lower one is most likely
 * from a server that lags, so being level with that one proves nothing.
 */
export class HighestTip {
  private tip: Header | null = null;
  private lower = new Run();

  constructor(private readonly consistency: Consistency) {}

  /** Takes a poll's `tip`, and returns the highest. `head` is ours. */
  update(tip: Header, head: Place | null, now: number): Header {
    const known = this.tip;
    const isOutdated = known !== null && head !== null && isBeyond(known, head) && isBeyond(known, tip);
    if (isOutdated && !this.lower.extend(this.consistency.proof(POLLS_TO_FORGET, now), now)) return known;
    this.tip = tip;
    this.lower = new Run();
    return tip;
  }
}
