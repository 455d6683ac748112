import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../../common/errors.js';
import type { Calls, JournalPlace, Opened, Status, Transport } from '../calls.js';
import { frame } from '../codec/frames.js';
import { JOURNAL, MIB, WRITE_PATIENCE } from '../limits.js';
import { JournalWriter } from './journal.js';
import type { HistoryThread } from './thread.js';

/** Writes go to the journal. The worker is handed them in bulk, and always before it is asked anything. */
export class DiskTransport implements Transport {
  onStatus: (status: Partial<Status>) => void = () => {};
  private journal: JournalWriter | null = null;
  private unsent: Buffer[] = [];
  private unsentBytes = 0;
  /** The folds that are under way, with their sizes. None rejects. They end in any order, since some remove files. */
  private readonly folds = new Map<Promise<void>, number>();
  private readonly writes = new Set<{ patience: number; reject(error: Error): void }>();
  /** The number of the first packet that the tables may lack. */
  private folded = 0;
  private isPruning = false;

  constructor(
    private readonly thread: HistoryThread,
    private readonly path: string,
    private readonly fileSize: number,
  ) {
    thread.onStatus = (status) => this.onStatus(status);
  }

  async open(): Promise<Opened> {
    // Damage may show only now, and then the second try sets the file aside.
    const opened = await this.thread.call('open', null).catch(() => this.thread.call('open', null));
    this.begin(opened.place);
    return opened;
  }

  async recover(): Promise<void> {
    await this.journal?.close();
    // The worker reads them from the journal.
    [this.journal, this.unsent, this.unsentBytes] = [null, [], 0];
    this.begin(await this.thread.call('recover', null));
  }

  append(packet: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      const mibs = (packet.length + this.backlog) / MIB;
      const write = { patience: WRITE_PATIENCE.least + Math.floor(mibs) * WRITE_PATIENCE.perMib, reject };
      this.writes.add(write);
      this.appendFrame(frame(packet))
        .then(resolve, reject)
        .then(() => this.writes.delete(write));
    });
  }

  call<Name extends keyof Calls>(name: Name, ask: Calls[Name][0]): Promise<Calls[Name][1]> {
    this.handOver();
    return this.thread.call(name, ask);
  }

  pause(): Promise<void> {
    return setImmediate();
  }

  /** Once in each of the journal's periods. They are counted, so that a process that was frozen does not blame the disk. */
  tick(): void {
    for (const write of this.writes) {
      write.patience -= JOURNAL.period;
      if (write.patience < 0) write.reject(new Error('the disk does not answer'));
    }
    this.keepUp();
  }

  /** Resolves once the journal has every write. */
  async finishWrites(): Promise<void> {
    await this.journal?.close();
  }

  /** After `finishWrites`. It leaves no journal behind. */
  async finishFolding(): Promise<void> {
    this.handOver();
    await Promise.all(this.folds.keys());
    await this.journal?.release(this.folded);
  }

  private get backlog(): number {
    return [...this.folds.values()].reduce((sum, bytes) => sum + bytes, 0);
  }

  private begin(place: JournalPlace): void {
    this.journal = new JournalWriter(this.path, place, this.fileSize);
    this.folded = place.packets;
  }

  private async appendFrame(bytes: Buffer): Promise<void> {
    if (this.journal === null) throw new Error('history is not open');
    await this.journal.append(bytes, () => {
      this.unsent.push(bytes);
      this.unsentBytes += bytes.length;
    });
    if (this.unsentBytes >= this.fileSize) this.keepUp();
    while (this.backlog > JOURNAL.backlog * this.fileSize) await Promise.race(this.folds.keys());
  }

  private keepUp(): void {
    this.handOver();
    if (this.isPruning) return;
    this.isPruning = true;
    const finish = () => {
      this.isPruning = false;
    };
    // If it fails, the worker's status says so.
    this.thread.call('prune', null).then(finish, finish);
  }

  private handOver(): void {
    const { journal, unsent, unsentBytes: bytes } = this;
    if (journal === null || bytes === 0) return;
    [this.unsent, this.unsentBytes] = [[], 0];
    const { packets } = journal;
    const folded = this.thread.call('fold', Buffer.concat(unsent)).then(
      () => {
        this.folded = packets;
        return journal.release(packets);
      },
      (error) => this.onStatus({ fault: messageOf(error) }),
    );
    const fold: Promise<void> = folded.then(() => void this.folds.delete(fold));
    this.folds.set(fold, bytes);
  }
}
