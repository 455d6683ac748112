export interface ListenerOptions {
  /** Hears what a listener throws. Without it the first such error is thrown again, once all have been told. */
  readonly onListenerError?: (error: unknown) => void;
}

/** Tells every listener of every value, in one order, whatever the others do. */
export class Listeners<T> {
  private readonly listeners = new Set<(value: T) => void>();
  private readonly untold: T[] = [];
  private isTelling = false;

  constructor(private readonly onError?: ListenerOptions['onListenerError']) {}

  /** Returns the way to stop. */
  add(listener: (value: T) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** A value that a listener causes waits its turn. */
  tell(value: T): void {
    this.untold.push(value);
    if (this.isTelling) return;
    this.isTelling = true;
    const errors: unknown[] = [];
    for (let next = this.untold.shift(); next !== undefined; next = this.untold.shift()) {
      for (const listener of this.listeners) {
        try {
          listener(next);
        } catch (error) {
          errors.push(error);
        }
      }
    }
    this.isTelling = false;
    for (const error of errors) {
      if (this.onError === undefined) throw error;
      this.onError(error);
    }
  }
}
