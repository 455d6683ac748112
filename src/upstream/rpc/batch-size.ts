/** What has been learnt is given up after this long, in case the endpoint has changed. */
const FORGET_AFTER = 60_000;

/** How many calls an endpoint takes in one request, as far as its replies have shown. */
export class BatchSize {
  private most: number;
  /** The largest batch whose last call was dealt with. */
  private proven = 0;
  private learntAt = Date.now();

  constructor(private readonly ceiling: number) {
    this.most = ceiling;
  }

  get current(): number {
    if (Date.now() - this.learntAt > FORGET_AFTER) {
      this.most = this.ceiling;
      this.proven = 0;
      this.learntAt = Date.now();
    }
    return this.most;
  }

  isProven(size: number): boolean {
    return size <= this.proven;
  }

  passed(size: number): void {
    this.proven = Math.max(this.proven, size);
  }

  /** A size that has passed before gets a second chance, since the fault may be a passing one. */
  failed(size: number): void {
    if (!this.isProven(size)) this.most = Math.min(this.most, Math.max(1, size >> 1));
    this.proven = 0;
    this.learntAt = Date.now();
  }
}
