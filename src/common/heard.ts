// What the mesh knows of other nodes' telling, and the event log reads in order to take over their subscribers.

/** How long before its time another node's cursor resumes. It covers gossip delay and a modest error between clocks. */
export const CURSOR_OVERLAP = 30_000;

/** How far one boot of a node has been heard. */
export interface HeardBoot {
  readonly boot: number;
  /** All that it had told by this version of its gossip is known. */
  readonly version: number;
  /** The most that its clock has been seen ahead, in milliseconds. */
  readonly ahead: number;
  /** The id of the node that it is a boot of, or '' for the speaker's own. */
  readonly peer: string;
  /** By its own clock, since when its node's log has been unbroken. */
  readonly began: number;
}

/** A time for which we and a node were out of touch. It is `from` 0 if we had never met. */
export interface Absence {
  readonly from: number;
  readonly until: number;
}

export interface KnownBoot extends HeardBoot {
  /** When we were last level with it. */
  readonly at: number;
  /** Before this time it may have told of transactions that we have never heard of. */
  readonly since: number;
  /** Of that node, in this boot and those before it. Oldest first. */
  readonly absences: readonly Absence[];
}
