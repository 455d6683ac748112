/** Milliseconds on the system's monotonic clock, so that times taken in different processes can be compared. */
export const now = (): number => Number(process.hrtime.bigint()) / 1e6;
