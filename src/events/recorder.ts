import { randomBytes } from 'node:crypto';
import { type Changes, type Head, isPublic, type PoolEvent } from '../pool/index.js';
import type { Mark } from './cursor.js';
import type { Reach } from './log.js';
import { weightOf } from './ring.js';
import type { LoggedInput } from './store.js';

/** One input on its way to the store and to the readers. */
export interface Recorded extends LoggedInput {
  /** How the node stood once the input was applied, and the number of its last event. */
  readonly after: Mark;
  readonly seq: number;
  readonly relisted: readonly PoolEvent[];
  /** The log's reach from this input on, if that changes. */
  readonly reach: Reach | null;
}

export type MeshPlace = Pick<Mark, 'boot' | 'sources' | 'unheldSince'>;

export const newRun = (): string => randomBytes(6).toString('hex');

/** Only sightings and changes to hidden transactions can wait. An input with neither is a head or a checkpoint. */
export function isUrgent({ entries, saved, relisted }: Recorded): boolean {
  const isBare = entries.length + saved.length === 0;
  return isBare || relisted.length > 0 || entries.some(({ event }) => isPublic(event.kind));
}

/** Numbers the pool's events, and marks each with how the node stood. */
export class Recorder {
  /** How the node stands after all that has been recorded. */
  mark: Mark;
  private latestTime = 0;

  constructor(
    run: string,
    public seq: number,
    public reach: Reach,
    private head: Head | null,
    private finalized: number,
  ) {
    const mesh = { boot: 0, batch: 0, unheldSince: 0 };
    this.mark = { run, time: reach.time, ...placeOf(head), phase: 'after', finalized: this.owedAbove(), ...mesh };
  }

  /** Whether the input leaves anything behind. */
  isNews({ events, saved, abandoned, relisted, notes, gap, head, finalized, unread }: Changes): boolean {
    const count = events.length + saved.length + abandoned.length + relisted.length + notes.length;
    if (unread !== (this.mark.unread ?? null)) return true;
    return count > 0 || gap !== null || head !== this.head || finalized !== this.finalized;
  }

  record(changes: Changes, time: number, { boot, sources, unheldSince }: MeshPlace): Recorded {
    const { events, saved, abandoned, relisted, block, head, finalized, version, unread } = changes;
    const reach = this.reachAfter(changes, time);
    this.reach = reach ?? this.reach;
    this.finalized = finalized;
    this.latestTime = Math.max(this.latestTime, time);

    const batch = boot === 0 ? 0 : version;
    const after: Mark = {
      run: this.mark.run,
      time,
      ...placeOf(head),
      phase: 'after',
      finalized: this.owedAbove(),
      boot,
      sources,
      batch,
      unheldSince,
      unread: unread ?? undefined,
    };
    let mark = after;
    if (block !== null) mark = { ...after, phase: 'applying' };
    else if (head !== this.head) mark = { ...after, ...placeOf(this.head), phase: 'undoing' };
    // A reader may stop among the events that bring the receipts.
    if ((this.mark.unread ?? Infinity) < (unread ?? Infinity)) mark = { ...mark, unread: this.mark.unread };
    this.head = head;
    this.mark = after;

    const entries = events.map((event) => ({ event, seq: ++this.seq, mark, bytes: weightOf(event) }));
    return { entries, saved, abandoned, head, finalized, after, seq: this.seq, relisted, reach };
  }

  /** An input that changes nothing, for a checkpoint to ride on. */
  nothing(): Recorded {
    const { head, finalized, mark: after, seq } = this;
    return { entries: [], saved: [], abandoned: [], relisted: [], reach: null, head, finalized, after, seq };
  }

  /** No FINALIZED is owed for a block from before our reach, since we have told nobody of it. */
  private owedAbove(): number {
    return Math.max(this.finalized, this.reach.finalized === Infinity ? -1 : this.reach.finalized);
  }

  private reachAfter({ block, isBackfill, gap, events }: Changes, time: number): Reach | null {
    if (gap !== null) {
      // What a rewind could still tell comes before the gap, and what a block after it tells comes after.
      const seq = this.seq + (block === null ? events.length : 0);
      return { seq, time: Math.max(time, this.latestTime), block: gap, finalized: gap };
    }
    if (block === null) return null;
    const finalized = Math.min(this.reach.finalized, block.number - 1);
    // A reorg can bring blocks from below a gap. These are told, so their finality is owed.
    if (this.reach.block < Infinity) return finalized < this.reach.finalized ? { ...this.reach, finalized } : null;
    return { ...this.reach, block: isBackfill ? Infinity : block.number - 1, finalized };
  }
}

function placeOf(head: Head | null): Pick<Mark, 'block' | 'blockHash'> {
  return { block: head?.number ?? -1, blockHash: head?.hash ?? '' };
}
