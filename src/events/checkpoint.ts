import type { KnownBoot } from '../common/heard.js';
import type { BlockLap } from '../pool/index.js';
import type { Reach } from './log.js';

/** What the log must know after a restart, besides its events. It is part of the history file's format. */
export interface Checkpoint {
  readonly reach: Reach;
  /** When a subscriber last came from another node. */
  readonly arrivedAt: number;
  /** The latest runs, with the number at which each began. The store knows only of those that had an event. */
  readonly runs: readonly { readonly run: string; readonly seq: number }[];
  readonly hasFinalityTag: boolean;
  readonly blockLaps: readonly BlockLap[];
  readonly heard: readonly KnownBoot[];
  /** The latest readers without a cursor that have missed events, and so must not look back after a restart. */
  readonly lapsed?: readonly string[];
}

export function formatCheckpoint(checkpoint: Checkpoint): string {
  return JSON.stringify(checkpoint);
}

/** Null if it cannot be read, in which case the node starts as one with an empty disk does. */
export function parseCheckpoint(text: string | null): Checkpoint | null {
  try {
    const value: unknown = JSON.parse(text ?? 'null');
    return isCheckpoint(value) ? value : null;
  } catch {
    return null;
  }
}

function isCheckpoint(value: unknown): value is Checkpoint {
  if (!hasNumbers(value, 'arrivedAt') || !hasNumbers(value.reach, 'seq', 'time', 'block', 'finalized')) return false;
  const { runs, blockLaps, heard, lapsed = [] } = value;
  return (
    typeof value.hasFinalityTag === 'boolean' &&
    Array.isArray(runs) &&
    runs.every((run) => hasNumbers(run, 'seq') && typeof run.run === 'string') &&
    Array.isArray(blockLaps) &&
    blockLaps.every((lap) => hasNumbers(lap, 'told', 'highest') && typeof lap.hash === 'string') &&
    Array.isArray(lapsed) &&
    lapsed.every((reader) => typeof reader === 'string') &&
    Array.isArray(heard) &&
    heard.every(
      (boot) =>
        hasNumbers(boot, 'boot', 'version', 'ahead', 'began', 'at', 'since') &&
        typeof boot.peer === 'string' &&
        Array.isArray(boot.absences) &&
        boot.absences.every((absence) => hasNumbers(absence, 'from', 'until')),
    )
  );
}

function hasNumbers(value: unknown, ...names: string[]): value is Record<string, unknown> {
  return (
    typeof value === 'object' && value !== null && names.every((name) => Number.isFinite(Reflect.get(value, name)))
  );
}
