import { LRUCache } from 'lru-cache';
import type { Histogram } from 'prom-client';
import type { AuditedBlock, Projector } from '../../blocks/index.js';
import type { Pool, TxState, View } from '../../pool/index.js';
import { type Catalogue, PREFIX } from './catalogue.js';
import type { SourceMetrics } from './sources.js';

/** From a rollup's blocks, through one, two and three of mainnet's, to an hour. */
const WAIT_BUCKETS = [0.5, 1, 2, 4, 8, 12, 24, 36, 60, 120, 300, 900, 3600];
const SHARE_BUCKETS = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];
/** Dozens of full blocks. The oldest goes, and counts a second time if it is mined after that. */
const REORGED_KEPT = 16_384;

/**
 * What mined blocks say of the view. Only a block that the node was waiting for counts, since of any other it could
 * not have seen the transactions in time. All the work is done once for each block.
 */
export class BlockMetrics {
  readonly #view: View;
  readonly #mined = { true: 0, false: 0 };
  readonly #projected = { true: 0, false: 0 };
  #awaited = 0;
  readonly #seenShare: Histogram;
  readonly #wait: Histogram;
  /** These have been mined before, and a private one would now pass for seen. */
  readonly #reorged = new LRUCache<string, true>({ max: REORGED_KEPT });
  readonly #unsubscribe: (() => void)[];

  constructor(
    catalogue: Catalogue,
    pool: Pick<Pool, 'view' | 'subscribe'>,
    projector: Pick<Projector, 'onChainNews'>,
    private readonly sources: Pick<SourceMetrics, 'arrivalOf' | 'compare'>,
  ) {
    this.#view = pool.view;
    catalogue.add(`${PREFIX}awaited_blocks_total`, 'Blocks that the node was waiting for.', () => this.#awaited);
    const mined = 'Transactions of those blocks, by whether a source had seen them.';
    catalogue.addBy('seen', `${PREFIX}mined_transactions_total`, mined, () => this.#mined);
    const projected = 'Transactions projected for those blocks, by whether they were mined in them.';
    catalogue.addBy('mined', `${PREFIX}projected_transactions_total`, projected, () => this.#projected);
    const share = "The share of each block's transactions that a source had seen.";
    this.#seenShare = catalogue.histogram(`${PREFIX}block_seen_ratio`, share, SHARE_BUCKETS);
    const wait = "Time from a transaction's first sighting until its block arrived.";
    this.#wait = catalogue.histogram(`${PREFIX}time_to_inclusion_seconds`, wait, WAIT_BUCKETS);

    this.#unsubscribe = [
      pool.subscribe(({ events }) => {
        for (const { kind, state } of events) if (kind === 'REORGED') this.#reorged.set(state.tx.hash, true);
      }),
      projector.onChainNews((news) => {
        if ('mined' in news && news.wasAwaited) this.#count(news.mined);
      }),
    ];
  }

  stop(): void {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
  }

  #count({ audit, txs }: AuditedBlock): void {
    this.#awaited++;
    this.#projected.true += audit.matched;
    this.#projected.false += (audit.projected ?? 0) - audit.matched;

    const fresh = txs.filter(({ hash, part }) => part !== 'LEFT_WAITING' && !this.#reorged.has(hash));
    const seen = fresh.filter(({ part }) => part !== 'UNSEEN');
    this.#mined.true += seen.length;
    this.#mined.false += fresh.length - seen.length;
    if (fresh.length > 0) this.#seenShare.observe(seen.length / fresh.length);

    const states = seen.flatMap(({ hash }) => this.#view.get(hash) ?? []);
    for (const state of states) this.#time(state);
    this.sources.compare(states);
  }

  #time(state: TxState): void {
    const arrival = this.sources.arrivalOf(state);
    if (arrival === null || state.settledAt === null) return;
    this.#wait.observe(Math.max(0, state.settledAt - arrival.at) / 1000);
  }
}
