import { close, existsSync, open, readFileSync, rmSync, write } from 'node:fs';
import { rm } from 'node:fs/promises';
import { promisify } from 'node:util';
import type { JournalPlace } from '../calls.js';
import { unframe } from '../codec/frames.js';
import { journalFileOf, journalFilesOf } from './files.js';

// The journal is plain files, because a commit in SQLite on another thread costs several times as much as an append,
// and would wait behind that thread's other work. A file is named after the number of its first packet.

/** The packets from this place on, up to the first that is missing. */
export function readJournal(path: string, { id, packets }: JournalPlace): Uint8Array[] {
  let found: Uint8Array[] = [];
  for (const { file, first } of journalFilesOf(path, id)) {
    const next = packets + found.length;
    if (first > next) break;
    found = found.concat(unframe(contentOf(file)).slice(next - first));
  }
  return found;
}

function contentOf(file: string): Uint8Array {
  try {
    return readFileSync(file);
  } catch (error) {
    // Beside a running node, it may just have been folded and removed.
    if (existsSync(file)) throw error;
    return new Uint8Array();
  }
}

export function removeJournal(path: string): void {
  for (const { file } of journalFilesOf(path)) rmSync(file, { force: true });
}

/** Appends frames in order. Node's pool of threads does the writing, and nothing is synced. */
export class JournalWriter {
  /** The number of the next packet. */
  packets: number;
  private readonly id: string;
  private current: { readonly file: string; readonly fd: number; bytes: number } | null = null;
  private readonly finished: { readonly file: string; readonly end: number }[] = [];
  /** Once one append has failed, so do all that follow. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    place: JournalPlace,
    private readonly fileSize: number,
  ) {
    ({ id: this.id, packets: this.packets } = place);
  }

  /** `onWritten` is called in the same turn in which `packets` rises. */
  append(frame: Buffer, onWritten: () => void): Promise<void> {
    const appended = this.last.then(async () => {
      const current = this.current ?? (await this.nextFile());
      for (let at = 0; at < frame.length; ) at += await writeSome(current.fd, frame, at);
      current.bytes += frame.length;
      this.packets++;
      onWritten();
      // At once, since only a finished file is removed and the next write may be long in coming.
      if (current.bytes >= this.fileSize) await this.finishFile();
    });
    this.last = appended;
    return appended;
  }

  /** Removes the files that have only packets below this number. One that stays goes at the next start. */
  async release(folded: number): Promise<void> {
    const done = this.finished.splice(0, this.finished.findLastIndex(({ end }) => end <= folded) + 1);
    await Promise.allSettled(done.map(({ file }) => rm(file)));
  }

  /** After the appends that are under way. Never rejects. */
  async close(): Promise<void> {
    const closed = Promise.allSettled([this.last]).then(() => this.finishFile());
    this.last = closed.then(() => Promise.reject(new Error('the journal is closed')));
    await Promise.allSettled([this.last]);
  }

  private async nextFile() {
    const file = journalFileOf(this.path, this.id, this.packets);
    this.current = { file, fd: await promisify(open)(file, 'wx', 0o600), bytes: 0 };
    return this.current;
  }

  private async finishFile(): Promise<void> {
    if (this.current === null) return;
    const { file, fd } = this.current;
    this.current = null;
    this.finished.push({ file, end: this.packets });
    await promisify(close)(fd);
  }
}

function writeSome(fd: number, bytes: Buffer, at: number): Promise<number> {
  return new Promise((resolve, reject) =>
    write(fd, bytes, at, bytes.length - at, null, (error, written) => (error ? reject(error) : resolve(written))),
  );
}
