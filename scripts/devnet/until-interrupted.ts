/**
 * Runs a command whose work ends only on Ctrl-C or a like signal. `main` should stop what it started as it unwinds;
 * a `Child` that it misses is killed at the exit.
 */
export async function untilInterrupted(main: (signal: AbortSignal) => Promise<void>): Promise<never> {
  const interruption = new AbortController();
  // Not `once`: under npm, one Ctrl-C arrives twice.
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => interruption.abort());
  try {
    await main(interruption.signal);
  } catch (error) {
    // Ctrl-C reaches the children too, so whatever was talking to them fails.
    if (!interruption.signal.aborted) {
      console.error(error instanceof Error ? error.message : error);
      process.exit(1);
    }
  }
  process.exit(0);
}
