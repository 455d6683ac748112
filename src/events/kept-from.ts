import type { EventLog } from './log.js';

/** The start of a reader that takes whatever is kept from some time on, even across a gap. */
export interface KeptFrom {
  /** The number after which those events begin. */
  readonly seq: number;
  /** If this is after the time asked for, events from before it may be missing. */
  readonly wholeSince: number;
}

export async function keptFrom(log: EventLog, time: number, openedAt: number): Promise<KeptFrom> {
  const inMemory = log.firstInMemory(time) - 1;
  const inMemorySince = Math.max(openedAt, log.lostUntil);
  const stored = time < inMemorySince ? await log.firstStored(time).catch(() => null) : null;
  const { seq, wholeSince } = stored ?? { seq: inMemory, wholeSince: inMemorySince };
  return { seq: Math.min(seq, inMemory), wholeSince: Math.max(wholeSince, log.reach.time) };
}
