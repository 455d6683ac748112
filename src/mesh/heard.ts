import { Recent } from './recent.js';
import type { HeardBoot, VersionedNote } from './wire.js';

/** Boots remembered, this node's own earlier ones too. The one heard of longest ago is forgotten. */
const MAX_BOOTS = 256;
/** Minutes of a busy cluster's notes. A cursor older than those is judged by its time. */
const NOTES_KEPT = 32_768;
/** A little less than a node remembers a verdict. What was over longer ago than this, no recall brings back. */
const RECALLED_FOR = 9 * 60_000;
/** A shorter break is within any cursor's overlap. */
const SHORTEST_ABSENCE = 10_000;
/** Absences this close together count as one, since the first may not have been made up for. */
const JOINED_WITHIN = 30_000;

export interface KnownBoot extends HeardBoot {
  /** The node's id, or '' if only others have heard it. */
  readonly peer: string;
  /** When we were last level with it. */
  readonly at: number;
  /** Before this time it may have told of transactions that we have never heard of. */
  readonly since: number;
  /** The last time for which we and that node were out of touch, or two zeros. */
  readonly absentFrom: number;
  readonly absentUntil: number;
}

export const UNHEARD = { peer: '', version: 0, ahead: 0, at: 0, since: 0, absentFrom: 0, absentUntil: 0 };

/** How much of what each boot of each node has told is known here. Another node's cursor is taken only up to that. */
export class Heard {
  private readonly boots = new Map<number, KnownBoot>();
  private readonly notes = new Recent<number>(NOTES_KEPT);
  /** Whether this run has had all of a boot's notes from the boot itself. */
  private readonly isFirstHand = new Recent<boolean>(MAX_BOOTS);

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

  /** We are level with this boot of this peer, up to that version. */
  level(peer: string, boot: number, version: number): void {
    const known = this.known(boot);
    const earlier = known.at > 0 ? known : this.all().findLast((other) => other.peer === peer && other.at > 0);
    this.advance({ ...known, peer }, version, earlier);
    this.isFirstHand.set(String(boot), true);
  }

  /** A peer has passed on all that it knows of this boot. */
  vouch({ boot, version, ahead }: HeardBoot): void {
    this.noteLead(boot, ahead);
    const known = this.known(boot);
    if (version <= known.version) return;
    this.advance(known, version, known.at > 0 ? known : undefined);
    this.isFirstHand.set(String(boot), false);
  }

  noteLead(boot: number, ahead: number): void {
    const known = this.known(boot);
    if (ahead > known.ahead) this.set({ ...known, ahead });
  }

  note(boot: number, notes: readonly VersionedNote[]): void {
    for (const { hash, lap, version } of notes) {
      const key = keyOf(boot, hash, lap);
      if (this.notes.get(key) === undefined) this.notes.set(key, version);
    }
  }

  /** Null if we cannot tell. */
  hasNoted(boot: number, version: number, hash: string, lap: number): boolean | null {
    if ((this.notes.get(keyOf(boot, hash, lap)) ?? Infinity) <= version) return true;
    return this.isFirstHand.get(String(boot)) ? false : null;
  }

  private known(boot: number): KnownBoot {
    return this.boots.get(boot) ?? { ...UNHEARD, boot };
  }

  /** `earlier` is how we last stood with that node, in this boot of it or the one before. */
  private advance(known: KnownBoot, version: number, earlier: KnownBoot | undefined): void {
    const now = this.now();
    const hasMissed = version > known.version && now - known.at > RECALLED_FOR;
    let { absentFrom, absentUntil } = earlier ?? known;
    if (earlier !== undefined && now - earlier.at > SHORTEST_ABSENCE) {
      if (earlier.at - absentUntil > JOINED_WITHIN) absentFrom = earlier.at;
      absentUntil = now;
    }
    const since = hasMissed ? now - RECALLED_FOR : known.since;
    this.set({ ...known, version: Math.max(known.version, version), at: now, since, absentFrom, absentUntil });
  }

  private set(known: KnownBoot): void {
    this.boots.delete(known.boot);
    this.boots.set(known.boot, known);
    const [oldest] = this.boots.keys();
    if (oldest !== undefined && this.boots.size > MAX_BOOTS) this.boots.delete(oldest);
  }
}

const keyOf = (boot: number, hash: string, lap: number): string => [boot, hash.slice(-16), lap].join();
