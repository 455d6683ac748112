import type { Histogram } from 'prom-client';
import type { Watch } from '../../watch/index.js';
import type { WebhookReading } from '../../webhooks/index.js';
import { type Catalogue, PREFIX, type Reading } from './catalogue.js';

export interface WebhookParts {
  readonly watch: Pick<Watch, 'lists' | 'isAvailable'>;
  webhooks(): readonly WebhookReading[];
}

/** From a receiver on the same network to one that was away for an hour. */
const LAG_BUCKETS = [0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300, 3600];

/** Webhooks, and the watch lists that are stored with them. */
export class WebhookMetrics {
  readonly #webhooks: WebhookParts['webhooks'];
  readonly #lag: Histogram;
  /** The webhooks that have series in `#lag`. */
  readonly #measured = new Set<string>();

  constructor(catalogue: Catalogue, { watch, webhooks }: WebhookParts) {
    this.#webhooks = webhooks;
    const add = (name: string, help: string, read: (webhook: WebhookReading) => Reading) =>
      catalogue.addBy('webhook', `${PREFIX}webhook_${name}`, help, () =>
        Object.fromEntries(webhooks().map((webhook) => [webhook.name, read(webhook)])),
      );
    add('deliveries_total', 'Messages that this node delivered.', ({ delivered }) => delivered);
    add('failures_total', 'Attempts of this node that failed.', ({ failed }) => failed);
    add('gaps_total', 'Times that this node found events lost.', ({ gaps }) => gaps);
    add('behind_seconds', 'The age of the oldest undelivered event.', ({ behindBy }) => (behindBy ?? 0) / 1000);
    add('sender', '1 on the node that sends it.', ({ isSentHere }) => isSentHere);
    const lag = 'Time from an event until the receiver accepted it from this node.';
    this.#lag = catalogue.histogram(`${PREFIX}webhook_delivery_lag_seconds`, lag, LAG_BUCKETS, ['webhook']);
    catalogue.addBy('list', `${PREFIX}list_addresses`, 'Addresses in a watch list.', () =>
      Object.fromEntries(watch.lists.sizes().map(({ name, size }) => [name, size])),
    );
    catalogue.add(
      `${PREFIX}list_store_up`,
      '1 while the store of lists and webhooks answers.',
      () => watch.isAvailable,
    );
  }

  countDelivery(webhook: string, seconds: number): void {
    // This also bounds the series of a node that nobody scrapes.
    if (!this.#measured.has(webhook)) this.refresh();
    if (this.#measured.has(webhook)) this.#lag.observe({ webhook }, Math.max(0, seconds));
  }

  /** A new webhook's series start at zero, so that `rate` sees its first deliveries. A deleted one's go. */
  refresh(): void {
    const names = new Set(this.#webhooks().map(({ name }) => name));
    for (const webhook of this.#measured) {
      if (names.delete(webhook)) continue;
      this.#measured.delete(webhook);
      this.#lag.remove({ webhook });
    }
    for (const webhook of names) {
      this.#measured.add(webhook);
      this.#lag.zero({ webhook });
    }
  }
}
