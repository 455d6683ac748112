import { setTimeout as sleep } from 'node:timers/promises';
import { ASKING_PERIOD, type LastWord, waitUntilHeard } from './farewell.js';
import type { Surroundings } from './surroundings.js';

const LONGEST_ROUND = 2000;

/** Waits until peers have heard our gossip. Callers share the rounds of asking, which keeps us within a peer's rate. */
export class GossipReceipts {
  private nextRound: Promise<void> | null = null;
  private rested: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly request: Surroundings['request'],
    private readonly latestWord: () => LastWord,
  ) {}

  whenHeard(): Promise<void> {
    this.nextRound ??= this.rested.then(() => {
      this.nextRound = null;
      const round = waitUntilHeard(this.request, this.latestWord(), LONGEST_ROUND);
      this.rested = round.then(() => sleep(ASKING_PERIOD));
      return round;
    });
    return this.nextRound;
  }
}
