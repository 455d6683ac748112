import type { FastifyPluginAsync } from 'fastify';
import type { NodeStatus } from '../../api/index.js';
import type { Projector } from '../../blocks/index.js';
import type { Fees } from '../../fees/index.js';
import type { Pool, PoolEvent } from '../../pool/index.js';
import { BlockerCensus } from './blocker-census.js';
import { BlockMetrics } from './blocks.js';
import { Catalogue } from './catalogue.js';
import { addFeeMetrics } from './fees.js';
import { addHistoryMetrics, type HistoryParts } from './history.js';
import { addMeshMetrics, type MeshParts } from './mesh.js';
import { NodeMetrics, type NodeParts } from './node.js';
import { ProcessMetrics } from './process.js';
import { SourceMetrics } from './sources.js';
import { WebhookMetrics, type WebhookParts } from './webhooks.js';

/** What the metrics read and listen to. */
export interface MeasuredParts extends NodeParts, MeshParts, HistoryParts, WebhookParts {
  readonly pool: Pick<Pool, 'view' | 'subscribe'>;
  readonly projector: Pick<Projector, 'onChainNews'>;
  readonly fees: Pick<Fees, 'estimate'>;
  status(): NodeStatus;
}

/** Serves `/metrics`. A scrape reads only figures that are at hand: it neither walks the pool nor asks the disk. */
export class Metrics {
  readonly #catalogue = new Catalogue();
  readonly #node: NodeMetrics;
  readonly #blockers: BlockerCensus;
  readonly #sources: SourceMetrics;
  readonly #blocks: BlockMetrics;
  readonly #webhooks: WebhookMetrics;
  readonly #process: ProcessMetrics;

  constructor(parts: MeasuredParts) {
    const catalogue = this.#catalogue;
    const { pool, projector, fees, status } = parts;
    this.#node = new NodeMetrics(catalogue, parts);
    this.#blockers = new BlockerCensus(catalogue, pool.view);
    addFeeMetrics(catalogue, pool.view, fees, () => status().healthy);
    this.#sources = new SourceMetrics(catalogue, pool.view, status);
    this.#blocks = new BlockMetrics(catalogue, pool, projector, this.#sources);
    addMeshMetrics(catalogue, parts);
    addHistoryMetrics(catalogue, parts);
    this.#webhooks = new WebhookMetrics(catalogue, parts);
    this.#process = new ProcessMetrics(catalogue);
  }

  readonly plugin: FastifyPluginAsync = async (app) => {
    app.get('/metrics', async (_request, reply) =>
      reply.type(this.#catalogue.registry.contentType).send(await this.scrape()),
    );
  };

  async scrape(): Promise<string> {
    this.#sources.refresh();
    this.#webhooks.refresh();
    this.#blockers.keepCounting();
    const text = await this.#catalogue.registry.metrics();
    this.#process.restartSampling();
    return text;
  }

  countEvents(events: readonly PoolEvent[]): void {
    this.#node.countEvents(events);
  }

  countCall(method: string, seconds: number, failed: boolean): void {
    this.#node.countCall(method, seconds, failed);
  }

  countDelivery(webhook: string, seconds: number): void {
    this.#webhooks.countDelivery(webhook, seconds);
  }

  stop(): void {
    for (const part of [this.#blockers, this.#sources, this.#blocks, this.#process]) part.stop();
  }
}
