import { limitExceeded } from './errors.js';

/** A count of something in use that may not pass a limit. */
export class Quota {
  used = 0;

  constructor(
    private readonly what: string,
    private readonly limit: number,
  ) {}

  /** Returns the way to give it back, to be called once. */
  take(amount = 1): () => void {
    if (this.used + amount > this.limit) throw limitExceeded(`too many ${this.what}`, this.limit);
    this.used += amount;
    return () => {
      this.used -= amount;
    };
  }
}
