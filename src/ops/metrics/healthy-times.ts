/** The oldest goes, and then a transaction that was first seen in it is not timed. */
const STRETCHES_KEPT = 16;

/** When one source was known to be healthy. At other times, a sighting says only when it loaded its pool. */
export class HealthyTimes {
  /** The latest first. */
  readonly #stretches: { readonly from: number; until: number }[] = [];

  note(isHealthy: boolean, now: number): void {
    const [latest] = this.#stretches;
    if (latest?.until === Infinity) {
      if (!isHealthy) latest.until = now;
    } else if (isHealthy && this.#stretches.unshift({ from: now, until: Infinity }) > STRETCHES_KEPT) {
      this.#stretches.pop();
    }
  }

  includes(at: number): boolean {
    return this.#stretches.some(({ from, until }) => from <= at && at < until);
  }
}
