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
  readonly onHead: () => void;
}

/** All the ways in which the Ethereum node announces news: a WebSocket, or failing that a filter. */
export class Feeds {
  private readonly announcements: Announcements;
  private readonly socket: SocketFeed | null;
  private readonly filter: FilterFeed;
  private readonly blindness: Blindness;

  constructor(
    private readonly context: Context,
    { socket, holdings, isOnline, onHead }: FeedsOptions,
  ) {
    this.announcements = new Announcements(context, holdings, isOnline);
    this.blindness = new Blindness(context, { isOnline, hasFeed: () => this.bringTransactions });
    const onTransaction = (announced: unknown): void => {
      this.blindness.sawTransaction();
      if (!context.problems.has('chainId')) this.announcements.add(announced);
    };
    this.socket = socket === null ? null : new SocketFeed(context, { endpoint: socket, onHead, onTransaction });
    this.filter = new FilterFeed(context, { isNeeded: () => !this.socket?.bringsTransactions, onTransaction });
  }

  get bringTransactions(): boolean {
    return (this.socket?.bringsTransactions || this.filter.isWorking) && !this.context.problems.has('announcements');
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
