import { Recent } from './recent.js';
import type { HeardBoot, VersionedNote } from './wire.js';

/** Boots remembered, this node's own earlier ones too. The one heard of longest ago is forgotten. */
export const MAX_BOOTS = 256;
/** Minutes of a busy cluster's notes. A cursor older than those is judged by its time. */
const NOTES_KEPT = 32_768;

/** A little less than a node remembers a verdict. What was over longer ago than this, no recall brings back. */
const RECALLED_FOR = 9 * 60_000;

export interface KnownBoot extends HeardBoot {
  /** When we were last level with it. */
  readonly at: number;
  /** Before this time it may have told of transactions that we have never heard of. */
  readonly since: number;
}

/** How much of what each boot of each node has told is known here. Another node's cursor is taken only up to that. */
export class Heard {
  private readonly boots = new Map<number, KnownBoot>();
  private readonly notes = new Recent<number>(NOTES_KEPT);

  /** The boots whose notes this run has had at first hand. */
  private readonly firstHand = new Recent<true>(MAX_BOOTS);

  constructor(
    saved: readonly KnownBoot[],
    private readonly now: () => number,
  ) {
    for (const known of saved.slice(-MAX_BOOTS)) this.boots.set(known.boot, known);
  }

  of(boot: number): KnownBoot | undefined {
    return this.boots.get(boot);
  }

  all(): KnownBoot[] {
    return [...this.boots.values()];
  }

  /** A version of 0 says nothing of how far we have got. */
  merge({ boot, version, ahead }: HeardBoot): void {
    const known = this.boots.get(boot) ?? { boot, version: 0, ahead: 0, at: 0, since: 0 };
    const now = this.now();
    const hasMissed = version > known.version && now - known.at > RECALLED_FOR;
    this.boots.delete(boot);
    this.boots.set(boot, {
      boot,
      version: Math.max(known.version, version),
      ahead: Math.max(known.ahead, ahead),
      at: version >= known.version && version > 0 ? now : known.at,
      since: hasMissed ? now - RECALLED_FOR : known.since,
    });
    const [oldest] = this.boots.keys();
    if (oldest !== undefined && this.boots.size > MAX_BOOTS) this.boots.delete(oldest);
  }

  note(boot: number, notes: readonly VersionedNote[]): void {
    for (const { hash, lap, version } of notes) {
      const key = keyOf(boot, hash, lap);
      if (this.notes.get(key) === undefined) this.notes.set(key, version);
    }
  }

  walked(boot: number): void {
    this.firstHand.set(String(boot), true);
  }

  /** Null if we cannot tell. */
  hasNoted(boot: number, version: number, hash: string, lap: number): boolean | null {
    if ((this.notes.get(keyOf(boot, hash, lap)) ?? Infinity) <= version) return true;
    return this.firstHand.get(String(boot)) ? false : null;
  }
}

const keyOf = (boot: number, hash: string, lap: number): string => [boot, hash.slice(-16), lap].join();
