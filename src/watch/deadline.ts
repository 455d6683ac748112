/** Stops waiting for `work` after a time. The work itself goes on. */
export function within<T>(patience: number, work: Promise<T>, lateError: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(lateError()), patience);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
