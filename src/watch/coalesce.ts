/**
 * Runs one piece of work at a time. Each call is answered by a run that begins after it, and the calls that come
 * during a run share the next.
 */
export function coalesce(work: () => Promise<void>): () => Promise<void> {
  let latest: Promise<void> = Promise.resolve();
  let isWaiting = false;
  const begin = () => {
    isWaiting = false;
    return work();
  };
  return () => {
    if (!isWaiting) latest = latest.then(begin, begin);
    isWaiting = true;
    return latest;
  };
}
