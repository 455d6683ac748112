import type { Context } from '../context.js';
import type { LocalHoldings } from '../local-holdings.js';
import type { Endpoint } from '../rpc/index.js';
import { Announcements } from './announcements.js';
import { Blindness } from './blindness.js';
import { FilterFeed } from './filter-feed.js';
import { SocketFeed, type Stream } from './socket-feed.js';

export interface FeedsOptions {
  readonly socket: Endpoint | null;
  readonly holdings: LocalHoldings;
  /** Whether the Ethereum node is fit to be asked. */
  readonly isOnline: () => boolean;
  readonly hasTxpool: () => boolean;
  /** Whether the server behind the WebSocket has our head. */
  readonly isSocketLevel: () => boolean;
  readonly onHead: (notice?: unknown) => void;
}

/** What the pending feed has been good for. */
export interface FeedRecord {
  /** Since when it has worked without a break, by `performance.now`. Infinity while it does not work. */
  readonly unbrokenSince: number;
  /** How many announcements it has made. */
  readonly announced: number;
}

/** All the ways in which the Ethereum node announces news: a WebSocket, or failing that a filter. */
export class Feeds {
  private readonly announcements: Announcements;
  private readonly socket: SocketFeed | null;
  private readonly filter: FilterFeed;
  private readonly blindness: Blindness;
  private announced = 0;

  constructor(
    private readonly context: Context,
    { socket, holdings, isOnline, hasTxpool, isSocketLevel, onHead }: FeedsOptions,
  ) {
    // A server that lags may announce what has long been mined.
    const arePending = () => this.socket?.announcesOnlyPending === true && !this.filter.isWorking && isSocketLevel();
    this.announcements = new Announcements(context, holdings, { isOnline, arePending });
    // Without snapshots only blocks can show that a feed has died. One that never spoke is on a chain with nothing to tell.
    const onUnseenBlock = (isBlind: boolean): void => {
      if (this.announced > 0 && !hasTxpool()) this.socket?.missed('transactions', isBlind);
    };
    this.blindness = new Blindness(context, { isOnline, hasFeed: () => this.bringTransactions, onUnseenBlock });
    const onTransaction = (announced: unknown): void => {
      this.announced++;
      this.blindness.sawTransaction();
      if (!context.problems.has('chainId')) this.announcements.add(announced);
    };
    const onLost = (): void => this.filter.loop.wake();
    this.socket = socket === null ? null : new SocketFeed(context, { endpoint: socket, onHead, onTransaction, onLost });
    this.filter = new FilterFeed(context, { isNeeded: () => !this.socket?.brings('transactions'), onTransaction });
  }

  get bringTransactions(): boolean {
    return (
      (this.socket?.brings('transactions') || this.filter.isWorking) && !this.context.problems.has('announcements')
    );
  }

  get bringHeads(): boolean {
    return this.socket?.brings('heads') ?? false;
  }

  get record(): FeedRecord {
    const { socket, filter, announced } = this;
    const since = socket?.brings('transactions') ? socket.subscribedAt : filter.unbrokenSince;
    const isLosing = this.context.problems.has('announcements', 'misses', 'backlog', 'overflow');
    return { unbrokenSince: isLosing ? Infinity : since, announced };
  }

  /** Resolves when the context's signal has stopped them. */
  async run(): Promise<void> {
    await Promise.all([
      this.filter.loop.run(),
      this.socket?.run(),
      this.announcements.loop.run(),
      this.blindness.run(),
    ]);
  }

  /** A poll has found something that a feed should have announced. */
  missed(stream: Stream): void {
    this.socket?.missed(stream);
    if (stream === 'transactions') this.filter.missed();
  }

  /** To be called when the Ethereum node becomes fit, or unfit, to be asked. */
  setOnline(online: boolean): void {
    if (online) this.announcements.loop.wake();
    else this.filter.cutOff();
  }
}
