// If a worker is ended in the middle of a call into SQLite, the driver aborts the whole process. `process.exit` ends
// workers wherever they are, so the main thread first brings this one to rest, through memory that the two share.

const [ORDER, IS_BUSY] = [0, 1];
const [INTERRUPT, HALT] = [1, 2];
/** Only a disk that hangs takes so long over one statement. */
const LONGEST_WAIT = 5000;

interface Process {
  on(event: 'exit', listener: () => void): unknown;
  off(event: 'exit', listener: () => void): unknown;
  getMaxListeners(): number;
  setMaxListeners(count: number): unknown;
}

export class Brake {
  private readonly cells: Int32Array;

  constructor(readonly memory: SharedArrayBuffer) {
    this.cells = new Int32Array(memory);
  }

  /** For a worker that is about to start, and counts as busy while it loads the driver. */
  static create(): Brake {
    const brake = new Brake(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
    brake.cells[IS_BUSY] = 1;
    return brake;
  }

  /** Makes every statement from now on fail, so that long work ends soon. The worker can still close its file. */
  interrupt(): void {
    Atomics.store(this.cells, ORDER, INTERRUPT);
  }

  /** Blocks until the worker is at rest, for good. */
  halt(): void {
    Atomics.store(this.cells, ORDER, HALT);
    Atomics.wait(this.cells, IS_BUSY, 1, LONGEST_WAIT);
  }

  /** Returns the way to call it off. */
  haltOnExit(process: Process): () => void {
    const halt = () => this.halt();
    // Many nodes can run in one process, and their listeners are no leak to warn of.
    const allow = (more: number) =>
      process.getMaxListeners() > 0 && process.setMaxListeners(process.getMaxListeners() + more);
    allow(1);
    process.on('exit', halt);
    return () => {
      process.off('exit', halt);
      allow(-1);
    };
  }

  /** The worker does all its work through this. */
  unlessHalted(work: () => void): void {
    Atomics.store(this.cells, IS_BUSY, 1);
    try {
      if (Atomics.load(this.cells, ORDER) !== HALT) work();
    } finally {
      Atomics.store(this.cells, IS_BUSY, 0);
      Atomics.notify(this.cells, IS_BUSY);
    }
  }

  readonly check = (): void => {
    if (Atomics.load(this.cells, ORDER) !== 0) throw new Error('its thread is stopping');
  };
}
