import type { EventStore, LoggedInput } from './store.js';

/** Events and saved states in one write. */
const PER_WRITE = 2000;
/** Past this many waiting, large inputs are asked to wait. */
const ROOM = 8000;
/** Past this many waiting, the store is given up for the rest of the run. */
const MAX_WAITING = 250_000;
/** How long events may wait for one write. After that they are told unwritten, and rule 15 covers a crash. */
const PATIENCE = 5000;
/** How long an input that is in no hurry waits to share a write, which costs far more than what is in it. */
const LINGER = 20;

export interface WriteQueueOptions<Input> {
  /** Called in order, once an input may be told. */
  readonly tell: (input: Input) => void;
  readonly isUrgent: (input: Input) => boolean;
  readonly pause: (milliseconds: number) => Promise<void>;
  /** Anything else that it must wait for. Call `release` when that changes. */
  readonly mayTell: (input: Input) => boolean;
  /** The store has had these, whether or not it could keep them. */
  readonly onWritten: (inputs: readonly Input[]) => void;
  /** `isWhole` is false if later inputs are waiting. */
  readonly checkpoint: (isWhole: boolean) => string | null;
}

const sizeOf = ({ entries, saved }: LoggedInput): number => 1 + entries.length + saved.length;

/** Writes inputs in groups, and has them told once they are written. A store that fails or hangs holds up nothing. */
export class WriteQueue<Input extends LoggedInput> {
  store: EventStore | null = null;
  problem: string | null = null;
  private untold: Input[] = [];
  private unwritten: Input[] = [];
  private toldCount = 0;
  private waiting = 0;
  private readonly awaited = new Set<Input>();
  private writing: Promise<void> | null = null;
  private isStalled = false;
  private nextTurn: NodeJS.Immediate | null = null;
  private isLingering = false;
  /** Something unwritten can wait no longer. */
  private isDue = false;
  private watchers: { readonly isOver: () => boolean; readonly resolve: () => void }[] = [];

  constructor(private readonly options: WriteQueueOptions<Input>) {}

  get firstUntold(): Input | undefined {
    return this.untold[0];
  }

  push(input: Input): void {
    this.untold.push(input);
    if (this.store !== null) {
      this.unwritten.push(input);
      this.awaited.add(input);
      this.waiting += sizeOf(input);
      if (this.waiting > MAX_WAITING) this.giveUp();
      else if (this.options.isUrgent(input)) this.writeNextTurn();
      else this.linger();
    }
    this.release();
  }

  release(): void {
    let count = 0;
    for (const input of this.untold) {
      if ((this.awaited.has(input) && !this.isStalled) || !this.options.mayTell(input)) break;
      count++;
    }
    this.toldCount += count;
    for (const input of this.untold.splice(0, count)) this.options.tell(input);
    if (this.watchers.length === 0) return;
    const watchers = this.watchers;
    this.watchers = [];
    for (const watcher of watchers) {
      if (watcher.isOver()) watcher.resolve();
      else this.watchers.push(watcher);
    }
  }

  async whenRoom(): Promise<void> {
    await this.when(() => this.waiting < ROOM || this.isStalled);
  }

  /** Resolves once the inputs so far have been told. */
  whenTold(): Promise<void> {
    const target = this.toldCount + this.untold.length;
    return this.when(() => this.toldCount >= target);
  }

  /** The condition is judged each time that inputs may have been told. */
  private when(isOver: () => boolean): Promise<void> {
    if (isOver()) return Promise.resolve();
    this.hurry();
    return new Promise((resolve) => this.watchers.push({ isOver, resolve }));
  }

  /** Resolves once all that waits has been written. */
  async drain(): Promise<void> {
    this.hurry();
    while (this.writing !== null && !this.isStalled) await this.when(() => this.writing === null || this.isStalled);
  }

  private hurry(): void {
    this.isDue = this.unwritten.length > 0;
    this.write();
  }

  /** By then the input's gossip and look-ups have left, and the history's thread takes no core from them. */
  private writeNextTurn(): void {
    this.nextTurn ??= setImmediate(() => {
      this.nextTurn = null;
      this.hurry();
    });
  }

  private linger(): void {
    if (this.isLingering) return;
    this.isLingering = true;
    void this.options.pause(LINGER).then(() => {
      this.isLingering = false;
      this.hurry();
    });
  }

  private write(): void {
    const { store } = this;
    if (store === null || this.writing !== null || !this.isDue) return;
    let [count, size] = [0, 0];
    for (const input of this.unwritten) {
      if (size >= PER_WRITE) break;
      size += sizeOf(input);
      count++;
    }
    const inputs = this.unwritten.splice(0, count);
    this.isDue = this.unwritten.length > 0;
    const stall = setTimeout(() => this.stall(), PATIENCE).unref();
    const finish = (): void => {
      clearTimeout(stall);
      this.writing = null;
      if (this.store === null) return;
      this.waiting -= size;
      for (const input of inputs) this.awaited.delete(input);
      this.options.onWritten(inputs);
      this.isStalled = false;
      this.problem = null;
      this.write();
      this.release();
    };
    // The store reports its own failures.
    this.writing = store.write(inputs, this.options.checkpoint(this.unwritten.length === 0)).then(finish, finish);
  }

  private stall(): void {
    if (this.store === null) return;
    this.isStalled = true;
    this.problem = 'The disk is not answering, so events are told before they are in the history.';
    this.release();
  }

  private giveUp(): void {
    this.store = null;
    this.isStalled = true;
    this.unwritten = [];
    this.awaited.clear();
    this.problem = 'The disk has not kept up, so nothing more is added to the history until the node restarts.';
  }
}
