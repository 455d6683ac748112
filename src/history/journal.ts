import type { Head } from '../pool/index.js';
import { present } from './codec/bytes.js';
import { BATCH, type Batch, unpack } from './codec/packets.js';
import { FOLD_BYTES } from './limits.js';
import type { Job, Tables } from './tables/index.js';

/**
 * A write only appends its packet here, which touches a page or two. Filing a transaction touches a page of every
 * index, so the packets are folded into the tables many at a time.
 */
export class Journal {
  /** Of the packets that are not yet folded. */
  bytes = 0;
  private readonly waiting: [id: number, bytes: number][];
  private lastId: number;

  constructor(private readonly tables: Tables) {
    this.waiting = tables.sql.all('SELECT id, length(data) FROM journal ORDER BY id');
    for (const [, bytes] of this.waiting) this.bytes += bytes;
    this.lastId = this.waiting.at(-1)?.[0] ?? 0;
  }

  append(packet: Uint8Array): void {
    this.tables.sql.run('INSERT INTO journal VALUES (?, ?)', ++this.lastId, packet);
    this.waiting.push([this.lastId, packet.length]);
    this.bytes += packet.length;
  }

  /** Folds all that was written before it began. */
  *fold(): Job {
    const { lastId } = this;
    const isBehind = () => (this.waiting[0]?.[0] ?? Infinity) <= lastId;
    while (isBehind()) {
      this.foldSlice();
      if (isBehind()) yield;
    }
  }

  foldSlice(): void {
    const most = this.bytes > FOLD_BYTES.burst ? FOLD_BYTES.burst : FOLD_BYTES.usual;
    let [count, bytes, through] = [0, 0, 0];
    for (const [id, size] of this.waiting) {
      [count, bytes, through] = [count + 1, bytes + size, id];
      if (bytes >= most) break;
    }
    this.tables.change(() => {
      const batches = [...this.batches(through)];
      // First, so that the tables grow into the pages that this frees.
      this.tables.sql.run('DELETE FROM journal WHERE id <= ?', through);
      for (const batch of batches) this.apply(batch);
      this.tables.blocks.trim(this.tables.progress.finalized);
    });
    this.waiting.splice(0, count);
    this.bytes -= bytes;
  }

  /** The saved chain, as folding would leave it but for trimming. It writes nothing. */
  peekChain(): { blocks: Head[]; finalized: number } {
    const blocks = this.tables.blocks.all();
    let { finalized } = this.tables.progress;
    for (const { inputs } of this.batches(this.lastId)) {
      for (const input of inputs) {
        while ((blocks.at(-1)?.number ?? -1) >= (input.head?.number ?? 0)) blocks.pop();
        if (input.head !== null) blocks.push(input.head);
        finalized = input.finalized;
      }
    }
    return { blocks, finalized };
  }

  private *batches(through: number): Generator<Batch> {
    const rows = this.tables.sql.all<[Uint8Array]>('SELECT data FROM journal WHERE id <= ? ORDER BY id', through);
    for (const [packet] of rows) yield present(unpack(BATCH, packet)[0]);
  }

  private apply({ inputs, resaved, checkpoint }: Batch): void {
    const { progress, txs, blocks } = this.tables;
    for (const { entries, saved, abandoned, head, finalized } of inputs) {
      for (const entry of entries) {
        if (entry.seq > progress.seq + 1) progress.lose(entry.seq - 1, entry.mark);
        txs.addEvent(entry);
        progress.seq = entry.seq;
        progress.time = entry.mark.time;
      }
      for (const tx of saved) txs.save(tx, progress.seq);
      for (const hash of abandoned) txs.abandon(hash, progress.seq);
      blocks.moveTo(head);
      progress.finalized = finalized;
    }
    for (const tx of resaved) txs.save(tx, progress.seq);
    progress.checkpoint = checkpoint;
  }
}
