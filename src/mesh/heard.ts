import { LRUCache } from 'lru-cache';
import { type Absence, CURSOR_OVERLAP, type HeardBoot, type KnownBoot } from '../common/heard.js';
import type { VersionedNote } from './wire.js';

/** Boots remembered, this node's own earlier ones too. The one heard of longest ago is forgotten. */
const MAX_BOOTS = 256;
/** Minutes of a busy cluster's notes. A cursor older than those is judged by its time. */
const NOTES_KEPT = 32_768;
/** A little less than a node remembers a verdict. What was over longer ago than this, no recall brings back. */
const RECALLED_FOR = 9 * 60_000;
/** A shorter break is within any cursor's overlap. */
const SHORTEST_ABSENCE = 10_000;
/** Absences this close together count as one, since the first may not have been made up for. */
const JOINED_WITHIN = CURSOR_OVERLAP;
/** For each node. Its cursors from before these are refused. */
const ABSENCES_KEPT = 8;

export const UNHEARD = { peer: '', version: 0, ahead: 0, began: 0, at: 0, since: 0, absences: [] };

/** How much of what each boot of each node has told is known here. Another node's cursor is taken only up to that. */
export class Heard {
  private readonly boots = new Map<number, KnownBoot>();
  private readonly notes = new LRUCache<string, number>({ maxSize: NOTES_KEPT, sizeCalculation: () => 1 });
  /** Whether this run has had all of a boot's notes from the boot itself. */
  private readonly isFirstHand = new LRUCache<string, boolean>({ max: MAX_BOOTS });

  constructor(
    saved: readonly KnownBoot[],
    private readonly now: () => number,
    private readonly recallsSince: () => number = () => 0,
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
  level({ peer, boot, version, began }: Omit<HeardBoot, 'ahead'>): void {
    this.advance({ ...this.known(boot), peer }, version, began);
    this.isFirstHand.set(String(boot), true);
  }

  /** A peer has passed on all that it knows of this boot. */
  vouch({ boot, version, ahead, peer, began }: HeardBoot): void {
    this.noteLead(boot, ahead);
    const known = this.known(boot);
    if (version <= known.version) return;
    this.advance(known.at > 0 ? known : { ...known, peer }, version, began);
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

  private advance(known: KnownBoot, version: number, began: number): void {
    const now = this.now();
    // How we last stood with that node, in this boot of it or another.
    const earlier = known.at > 0 ? known : this.all().findLast(({ peer, at }) => peer === known.peer && at > 0);
    const all = absencesAfter(earlier ?? known, now);
    const forgotten = all.at(-ABSENCES_KEPT - 1);
    const wasAbsent = version > known.version && now - known.at > SHORTEST_ABSENCE;
    const recalled = wasAbsent ? Math.max(now - RECALLED_FOR, Math.min(now, this.recallsSince())) : 0;
    const since = Math.max(
      known.at < recalled ? recalled : known.since,
      forgotten === undefined ? 0 : forgotten.until + JOINED_WITHIN,
    );
    this.set({
      ...known,
      version: Math.max(known.version, version),
      began: known.at > 0 ? Math.min(known.began, began) : began,
      at: now,
      since,
      absences: all.slice(-ABSENCES_KEPT),
    });
  }

  private set(known: KnownBoot): void {
    this.boots.delete(known.boot);
    this.boots.set(known.boot, known);
    const [oldest] = this.boots.keys();
    if (oldest !== undefined && this.boots.size > MAX_BOOTS) this.boots.delete(oldest);
  }
}

const keyOf = (boot: number, hash: string, lap: number): string => [boot, hash.slice(-16), lap].join();

function absencesAfter({ at, absences }: KnownBoot, now: number): readonly Absence[] {
  if (at > 0 && now - at <= SHORTEST_ABSENCE) return absences;
  const last = absences.at(-1);
  if (last === undefined || at - last.until > JOINED_WITHIN) return [...absences, { from: at, until: now }];
  return [...absences.slice(0, -1), { from: last.from, until: now }];
}
