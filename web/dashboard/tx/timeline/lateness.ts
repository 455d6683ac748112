/** A block reaches a node well within this of its timestamp, unless the node was stopped or cut off. */
const LATE_MS = 15_000;

/** Whether the node learned of something so long after the block that settled it that its own time says nothing. */
export const isLate = (learnedAt: string, blockTime: string) => Date.parse(learnedAt) - Date.parse(blockTime) > LATE_MS;
