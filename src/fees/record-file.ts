import { join } from 'node:path';
import type { Logger } from 'pino';
import { messageOf } from '../common/errors.js';
import { readStored, replaceStored, VersionError } from '../data-dir/stored-file.js';
import { type FeeRecord, fieldsOf, readRecord } from './record.js';

/** The record in `DataDir`. The advice can do without it, so no fault here is more than a warning. */
export class RecordFile {
  readonly path: string;
  #isAnotherVersion = false;
  #hasWarned = false;

  constructor(
    dataDir: string,
    private readonly chainId: bigint,
    private readonly log: Logger,
  ) {
    this.path = join(dataDir, 'fees.json');
  }

  /** Null if there is none that can be used. */
  async load(): Promise<FeeRecord | null> {
    try {
      const fields = await readStored(this.path);
      if (fields === null) return null;
      const record = readRecord(fields);
      if (fields.chainId !== String(this.chainId)) throw new Error(`it is not of chain ${this.chainId}`);
      return record;
    } catch (error) {
      this.#isAnotherVersion = error instanceof VersionError;
      this.warnUnused(messageOf(error));
      return null;
    }
  }

  warnUnused(reason: string): void {
    const fate = this.#isAnotherVersion
      ? 'It is left alone, and no record is saved. To save one, delete it and restart.'
      : 'A new record will replace it.';
    this.log.warn(`Starting without the fee record in ${this.path}: ${reason}. ${fate}`);
  }

  /** False if it should be tried again. */
  async save(record: FeeRecord): Promise<boolean> {
    if (this.#isAnotherVersion) return true;
    try {
      await replaceStored(this.path, fieldsOf(this.chainId, record), 0);
      if (this.#hasWarned) this.log.info(`Saved the fee record to ${this.path} again`);
      this.#hasWarned = false;
    } catch (error) {
      if (!this.#hasWarned) this.log.warn(`Cannot save the fee record to ${this.path}: ${messageOf(error)}`);
      this.#hasWarned = true;
    }
    return !this.#hasWarned;
  }
}
