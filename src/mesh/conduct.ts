import { LRUCache } from 'lru-cache';
import { Budget } from './budget.js';
import { GOSSIP_PER_AUTHOR, GOSSIP_PER_NEIGHBOUR, MAX_PEERS, REQUESTS_PER_NEIGHBOUR } from './limits.js';

/** This many offences cut a peer off. Its count starts again after a spell without any. */
const MAX_OFFENCES = 5;
const FORGIVEN_AFTER = 30_000;
const CUT_OFF_PERIOD = 10 * 60_000;
/** Being over a rate is one offence in this long, so that a backlog arriving at once is not many. */
const EXCESS_PERIOD = 1000;
/** Peers on record. One not heard of while this many others were starts afresh, as it could with a new key. */
const RECORDS = 16 * MAX_PEERS;

const RATES = { authored: GOSSIP_PER_AUTHOR, relayed: GOSSIP_PER_NEIGHBOUR, requests: REQUESTS_PER_NEIGHBOUR };
type Traffic = keyof typeof RATES;

interface Standing {
  readonly budgets: Partial<Record<Traffic, Budget>>;
  offences: number;
  offendedAt: number;
  excessAt: number;
  cutOffUntil: number;
}

/** Keeps each peer to its rates, counts its offences, and cuts off one that keeps on. */
export class Conduct {
  private readonly standings = new LRUCache<string, Standing>({ max: RECORDS });

  constructor(
    private readonly now: () => number,
    private readonly onCutOff: (peer: string, reason: string) => void,
  ) {}

  isCutOff(peer: string): boolean {
    return this.now() < (this.standings.get(peer)?.cutOffUntil ?? 0);
  }

  /** Charges the peer for a message. False if it is over its rate. */
  allows(peer: string, traffic: Traffic, cost: number): boolean {
    const standing = this.standingOf(peer);
    const now = this.now();
    standing.budgets[traffic] ??= new Budget(RATES[traffic]);
    if (standing.budgets[traffic].spend(cost, now)) return true;
    if (now - standing.excessAt >= EXCESS_PERIOD) {
      standing.excessAt = now;
      this.blame(peer, `it sends ${traffic === 'requests' ? 'requests' : 'gossip'} too fast`);
    }
    return false;
  }

  blame(peer: string, reason: string): void {
    const standing = this.standingOf(peer);
    const now = this.now();
    standing.offences = now - standing.offendedAt < FORGIVEN_AFTER ? standing.offences + 1 : 1;
    standing.offendedAt = now;
    if (standing.offences >= MAX_OFFENCES) this.cutOff(peer, reason);
  }

  cutOff(peer: string, reason: string): void {
    if (this.isCutOff(peer)) return;
    this.standingOf(peer).cutOffUntil = this.now() + CUT_OFF_PERIOD;
    this.onCutOff(peer, reason);
  }

  private standingOf(peer: string): Standing {
    let standing = this.standings.get(peer);
    if (standing === undefined) {
      standing = { budgets: {}, offences: 0, offendedAt: 0, excessAt: 0, cutOffUntil: 0 };
      this.standings.set(peer, standing);
    }
    return standing;
  }
}
