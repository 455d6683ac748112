import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../statistics.js';

/** A new folder under `parent`, which is removed when it is stopped or the process exits. */
export class Folder {
  readonly path: string;

  constructor(parent: string) {
    mkdirSync(parent, { recursive: true });
    this.path = mkdtempSync(join(parent, 'data-'));
    process.setMaxListeners(process.getMaxListeners() + 1).on('exit', this.stop);
  }

  get bytes(): number {
    return sum(
      readdirSync(this.path).map((name) => statSync(join(this.path, name), { throwIfNoEntry: false })?.size ?? 0),
    );
  }

  readonly stop = (): void => {
    if (!process.listeners('exit').includes(this.stop)) return;
    process.off('exit', this.stop).setMaxListeners(process.getMaxListeners() - 1);
    // A server that is still stopping may add a file meanwhile.
    rmSync(this.path, { recursive: true, force: true, maxRetries: 5 });
  };
}
