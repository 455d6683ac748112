import type { Head } from '../pool/index.js';
import type { ChainNews, Projector } from './projector.js';
import type { Audit, AuditedBlock, AuditedTx, AuditStore } from './types.js';

/** No more than the pool remembers, so that without history their transactions can still be shown. */
const KEPT = { blocks: 128, txs: 60_000 };

/** The audits of mined blocks: the latest in memory, and the rest in history. */
export class Audits {
  /** Oldest first. */
  readonly #recent: AuditedBlock[] = [];
  readonly #unsaved = new Set<AuditedBlock>();
  /** History may still have blocks above this one that have left the chain. */
  #lost: { readonly above: number } | null = null;
  #isSaving = false;

  constructor(
    projector: Pick<Projector, 'onChainNews'>,
    private readonly store: () => AuditStore | null,
  ) {
    projector.onChainNews((news) => {
      this.#take(news);
      void this.#save();
    });
  }

  /** Newest first. Rejects if history is needed and cannot be read. */
  async list(before: number, count: number): Promise<Audit[]> {
    const recent = this.#recent.map(({ audit }) => audit).filter(({ number }) => number < before);
    const latest = recent.reverse().slice(0, count);
    const store = this.store();
    if (latest.length === count || store === null) return latest;
    const below = Math.min(before, this.#recent[0]?.audit.number ?? Infinity, (this.#lost?.above ?? Infinity) + 1);
    return [...latest, ...(await store.audits(below, count - latest.length))];
  }

  async txsOf(block: Pick<Head, 'number' | 'hash'>): Promise<readonly AuditedTx[] | null> {
    const recent = this.#recent.find(({ audit }) => audit.hash === block.hash);
    return recent?.txs ?? (await this.store()?.auditedTxs(block)) ?? null;
  }

  #take(news: ChainNews): void {
    const recent = this.#recent;
    const forget = (block: AuditedBlock | undefined) => block && this.#unsaved.delete(block);
    if ('lostAbove' in news) {
      while ((recent.at(-1)?.audit.number ?? -1) > news.lostAbove) forget(recent.pop());
      this.#lost = { above: Math.min(news.lostAbove, this.#lost?.above ?? Infinity) };
      return;
    }
    recent.push(news.mined);
    this.#unsaved.add(news.mined);
    const isTooMany = () => recent.length > KEPT.blocks || recent.reduce((n, { txs }) => n + txs.length, 0) > KEPT.txs;
    while (recent.length > 1 && isTooMany()) forget(recent.shift());
  }

  /** What fails to be written goes with the next block. History reports its own faults. */
  async #save(): Promise<void> {
    const store = this.store();
    if (store === null || this.#isSaving) return;
    this.#isSaving = true;
    try {
      while (this.#unsaved.size > 0 || this.#lost !== null) {
        const [lost, blocks] = [this.#lost, [...this.#unsaved]];
        await store.keepAudits({ at: Date.now(), lostAbove: lost?.above ?? null, blocks });
        for (const block of blocks) this.#unsaved.delete(block);
        if (this.#lost === lost) this.#lost = null;
      }
    } catch {
      return;
    } finally {
      this.#isSaving = false;
    }
  }
}
