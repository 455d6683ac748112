import type { Logger } from 'pino';

/** What each kind of problem is called in the log when it ends. */
const RECOVERIES = {
  rpc: 'The Ethereum node answers again',
  chainId: 'The Ethereum node is back on the right chain',
  syncing: 'The Ethereum node has finished syncing',
  behind: "Our head is level with the Ethereum node's again",
  finality: 'No final block has been replaced for an hour',
  gap: 'No block has been skipped for an hour',
  stalled: 'The Ethereum node is getting new blocks again',
  doubt: "The Ethereum node's head is no longer in doubt",
  quiet: 'The chain is moving again',
  contradictions: 'The endpoint has not contradicted itself for an hour',
  blocks: 'Blocks can be read again',
  limited: 'The endpoint has stopped limiting requests',
  snapshots: 'Pool snapshots work again',
  socket: 'The WebSocket feed works again',
  announcements: 'Announced transactions can be looked up again',
  misses: 'Announced transactions are being found again',
  blind: 'Transactions are seen before they are mined again',
  overflow: 'There is room for announced transactions again',
  backlog: 'Look-ups have caught up with the announcements',
  rechecks: 'Unlisted transactions can be looked up again',
  accounts: 'Accounts can be looked up again',
  receipts: 'No receipt is overdue any longer',
  drops: 'Drops can be checked again',
} as const;

export type Topic = keyof typeof RECOVERIES;

/** What is wrong now, as sentences. A problem is logged when it begins and when it ends, not while it lasts. */
export class Problems {
  private readonly current = new Map<Topic, string>();

  constructor(private readonly log: Logger) {}

  raise(topic: Topic, sentence: string): void {
    if (!this.current.has(topic)) this.log.warn(sentence);
    this.current.set(topic, sentence);
  }

  /** For a fault that is no news while the Ethereum node is known to be down. */
  raiseUnlessDown(topic: Topic, sentence: string): void {
    if (!this.has('rpc', 'chainId')) this.raise(topic, sentence);
  }

  clear(topic: Topic): void {
    if (this.current.delete(topic)) this.log.info(RECOVERIES[topic]);
  }

  has(...topics: Topic[]): boolean {
    return topics.some((topic) => this.current.has(topic));
  }

  list(): string[] {
    return [...this.current.values()];
  }
}
