/** A count of waiting transactions. Null if it is 0 at a node that is not healthy, which may just not have read them. */
export const knownSize = (size: number, { healthy }: { healthy: boolean }) => (size > 0 || healthy ? size : null);
