import type { Problems } from '../problems.js';

/** It is `unknown` after an error, which is another problem. */
export type Outcome = 'open' | 'found' | 'missed' | 'unknown';

/** Announcements whose outcome is awaited. More are not sampled. */
const MAX_SAMPLES = 1_000;
const OUTCOMES_KEPT = 20;
const FEWEST_MISSES = 10;
/** Some always miss, since they were replaced or evicted at once. */
const MOST_FOUND_WHEN_BLIND = 0.1;
/** With nothing announced, the fault cannot be seen to end. It is let go after this long. */
const FORGET_AFTER = 300_000;

export const areNearlyAllMissed = (found: number, asked: number): boolean => found <= asked * MOST_FOUND_WHEN_BLIND;

export const missesSentence = (missed: number, asked: number): string =>
  `Transactions are not found when they are looked up by hash (${missed} of the last ${asked}), so those that are ` +
  'only announced cannot be shown. RPCUrl may lead to other servers than the feed does.';

/** Reports a feed that announces hashes which look-ups then do not find. */
export class Misses {
  /** A miss takes seconds to be sure of, and a find none. So they are counted in the order of their announcement. */
  private readonly samples = new Map<string, Outcome>();
  private latest: Outcome[] = [];
  private missedAt = 0;

  constructor(private readonly problems: Problems) {}

  note(hash: string, outcome: Outcome): void {
    if (this.samples.size < MAX_SAMPLES) this.samples.set(hash, outcome);
  }

  settle(hash: string, outcome: Outcome): void {
    if (this.samples.has(hash)) this.samples.set(hash, outcome);
  }

  judge(): void {
    for (const [hash, outcome] of this.samples) {
      if (outcome === 'open') break;
      this.samples.delete(hash);
      if (outcome === 'missed') this.missedAt = Date.now();
      if (outcome !== 'unknown' && this.latest.push(outcome) > OUTCOMES_KEPT) this.latest.shift();
    }
    const { latest, samples, problems } = this;
    const missed = latest.filter((outcome) => outcome === 'missed').length;
    const isOver = (latest.at(-1) === 'found' && samples.size === 0) || Date.now() - this.missedAt > FORGET_AFTER;
    if (missed < FEWEST_MISSES || isOver) {
      if (problems.has('misses')) this.latest = [];
      problems.clear('misses');
      return;
    }
    const all = [...latest, ...samples.values()];
    const isBlind = areNearlyAllMissed(all.filter((outcome) => outcome === 'found').length, all.length);
    if (isBlind) problems.raise('misses', missesSentence(missed, latest.length));
  }
}
