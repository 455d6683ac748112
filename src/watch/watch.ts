import { resolve } from 'node:path';
import type { Logger } from 'pino';
import { Listeners } from '../common/listeners.js';
import { POLL_PERIOD } from './limits.js';
import { Lists } from './lists.js';
import { PostgresDatabase } from './postgres/database.js';
import { SqliteDatabase } from './sqlite/database.js';
import type { Database } from './tables/database.js';
import { EMPTY_HEAD, holdsAnything } from './tables/list-reads.js';
import { WebhookTable } from './tables/webhooks.js';
import type { Watch } from './types.js';

const FILE = 'watch.sqlite';

export interface WatchOptions {
  readonly dataDir: string;
  /** Null keeps the lists and webhooks in `dataDir`. */
  readonly databaseUrl: string | null;
  readonly maxAddresses: number;
  readonly log: Logger;
}

/** It touches nothing until `start`. */
export const openWatch = (options: WatchOptions): Watch => new StoredWatch(options);

class StoredWatch implements Watch {
  readonly lists: Lists;
  readonly webhooks: WebhookTable;
  readonly isShared: boolean;
  private readonly file: SqliteDatabase;
  private readonly database: Database;
  private readonly log: Logger;
  private unusedFileNotice: string | null = null;
  private poller: NodeJS.Timeout | undefined;
  private starting: Promise<void> | undefined;
  private stopping: Promise<void> | undefined;

  constructor({ dataDir, databaseUrl, maxAddresses, log }: WatchOptions) {
    this.log = log;
    this.isShared = databaseUrl !== null;
    this.file = new SqliteDatabase(resolve(dataDir, FILE));
    this.database = databaseUrl === null ? this.file : new PostgresDatabase(databaseUrl, () => this.lists.refresh());
    const changes = new Listeners<null>((err) => log.error({ err }, 'A listener failed on hearing of a webhook.'));
    this.webhooks = new WebhookTable(this.database, changes);
    let seen = EMPTY_HEAD.webhooks;
    this.lists = new Lists(this.database, {
      maxAddresses,
      log,
      onHead({ webhooks }) {
        if (webhooks !== seen) changes.tell(null);
        seen = webhooks;
      },
    });
  }

  get isAvailable(): boolean {
    return this.lists.isLoaded && this.lists.fault === null && this.stopping === undefined;
  }

  get problems(): string[] {
    const fault = this.lists.fault ?? this.database.writeFault;
    const meanwhile = this.lists.isLoaded ? 'The lists in memory still hold.' : 'Filters that name a list are refused.';
    const ofStore = fault && `Watch lists and webhooks cannot be changed: ${fault}. ${meanwhile}`;
    return [ofStore, this.unusedFileNotice].filter((problem) => problem !== null);
  }

  start(): Promise<void> {
    this.starting ??= this.stopping ?? this.begin();
    return this.starting;
  }

  stop(): Promise<void> {
    clearInterval(this.poller);
    this.lists.stop();
    this.stopping ??= Promise.all([this.database.close(), this.file.close()]).then(() => {});
    return this.stopping;
  }

  private async begin(): Promise<void> {
    this.poller = setInterval(() => void this.lists.refresh(), POLL_PERIOD).unref();
    await Promise.all([this.lists.refresh(), this.isShared && this.checkUnusedFile()]);
  }

  private async checkUnusedFile(): Promise<void> {
    // A file that cannot be read is no fault of a node that does not need it.
    const isForgotten = await holdsAnything(this.file).catch(() => false);
    await this.file.close();
    if (!isForgotten) return;
    this.unusedFileNotice = `The lists and webhooks in ${FILE} in DataDir are not in use, because DatabaseUrl is set. Add them again through the API, then delete that file and restart; or unset DatabaseUrl to use them.`;
    this.log.warn(this.unusedFileNotice);
  }
}
