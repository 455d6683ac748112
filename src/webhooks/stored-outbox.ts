import type { Commit, StoredMessage } from '../watch/index.js';
import type { Limits } from './limits.js';
import { formatMessage, type Gap, type Message, messageOfGap, parseMessage, widen } from './message.js';
import { Outbox, type Queued } from './outbox.js';

/** Keeps an outbox in step with its copy in the store. A message joins the queue only once it is stored. */
export class StoredOutbox {
  readonly queue: Outbox;
  private staged: Message[] = [];
  private gap: Gap | null = null;
  private removed: number[] = [];
  private serial = 0;

  constructor(private readonly limits: Limits) {
    this.queue = new Outbox(limits);
  }

  /** How many more messages the next commit may add. */
  get room(): number {
    const { outboxMessages, outboxBytes, batchMessages } = this.limits;
    return this.queue.bytes >= outboxBytes
      ? 0
      : Math.max(0, Math.min(batchMessages, outboxMessages - this.queue.count));
  }

  get hasChanges(): boolean {
    return this.staged.length + this.removed.length > 0 || this.gap !== null;
  }

  get oldestAt(): number {
    return this.staged.reduce((oldest, { at }) => Math.min(oldest, at), this.queue.oldestAt ?? Infinity);
  }

  /** False if some could not be read. */
  load(stored: readonly StoredMessage[]): boolean {
    for (const { serial, data } of stored) {
      const message = parseMessage(data);
      if (message === null) this.removed.push(serial);
      else this.queue.add({ ...message, serial });
      this.serial = serial;
    }
    return this.removed.length === 0;
  }

  stage(message: Message): void {
    this.staged.push(message);
  }

  /** Gaps that have not been delivered become one, so that they take no more room the longer a receiver is away. */
  stageGap(gap: Gap): void {
    this.gap = this.gap === null ? gap : widen(gap, messageOfGap(this.gap, 0));
  }

  /** For those that have left the queue. */
  forget(messages: readonly Queued[]): void {
    for (const { serial } of messages) this.removed.push(serial);
  }

  /** If `write` fails or gives null, this outbox is of no further use. */
  async commit<T>(write: (changes: Pick<Commit, 'added' | 'removed'>) => Promise<T | null>): Promise<T | null> {
    const { gap, staged, removed } = this;
    [this.gap, this.staged, this.removed] = [null, [], []];
    if (gap !== null) {
      const earlier = this.queue.takeGap();
      if (earlier !== undefined) removed.push(earlier.serial);
      staged.unshift(messageOfGap(earlier === undefined ? gap : widen(gap, earlier), Date.now()));
    }
    const queued = staged.map((message) => ({ ...message, serial: ++this.serial }));
    const added = queued.map((message) => ({ serial: message.serial, data: formatMessage(message) }));
    const result = await write({ added, removed });
    if (result !== null) for (const message of queued) this.queue.add(message);
    return result;
  }
}
