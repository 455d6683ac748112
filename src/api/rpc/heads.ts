import { CursorError } from '../../events/index.js';
import type { Changes, Pool } from '../../pool/index.js';
import type { RpcOptions } from '../options.js';

/** A subscriber that is further behind than this is too slow. */
const KEPT = 1024;

export interface HeadReader {
  readonly hasMore: boolean;
  /** Throws `CursorError` if the next has gone. */
  take(): Buffer | undefined;
  close(): void;
}

/** The headers for `newHeads`. Each goes out once its block is applied, so that the view agrees with it. */
export class Heads {
  readonly stop: () => void;
  private readonly payloads: Buffer[] = [];
  private count = 0;
  private readonly listeners = new Set<() => void>();

  constructor(
    pool: Pick<Pool, 'subscribe'>,
    private readonly headerOf: RpcOptions['headerOf'],
    private readonly payloadOf: (json: string) => Buffer,
  ) {
    this.stop = pool.subscribe((changes) => this.note(changes));
  }

  read(onReady: () => void): HeadReader {
    const heads = this;
    let next = this.count;
    this.listeners.add(onReady);
    return {
      get hasMore() {
        return next < heads.count;
      },
      take: () => {
        if (next < this.count - KEPT) throw new CursorError('behind', 'its next header is no longer kept');
        return next < this.count ? this.payloads[next++ % KEPT] : undefined;
      },
      close: () => void this.listeners.delete(onReady),
    };
  }

  private note({ block, isBackfill }: Changes): void {
    const header = block === null || isBackfill || this.listeners.size === 0 ? undefined : this.headerOf(block.hash);
    if (header === undefined) return;
    this.payloads[this.count++ % KEPT] = this.payloadOf(JSON.stringify(header));
    for (const onReady of this.listeners) onReady();
  }
}
