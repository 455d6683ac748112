import type { Head } from '../pool/index.js';
import { present } from './codec/bytes.js';
import { BATCH, type Batch, unpack } from './codec/packets.js';
import { FOLD_BYTES } from './limits.js';
import type { Job, Tables } from './tables/index.js';

// A write only appends its packet to a journal. Filing a transaction touches a page of every index, so the packets are
// folded into the tables later, many at a time.

const batchOf = (packet: Uint8Array) => present(unpack(BATCH, packet)[0]);

/** `packets` are the next after those that the tables have. */
export function* fold(tables: Tables, packets: readonly Uint8Array[]): Job {
  const { progress, blocks } = tables;
  for (let at = 0; at < packets.length; ) {
    if (at > 0) yield;
    tables.change(() => {
      for (let bytes = 0; at < packets.length && bytes < FOLD_BYTES; at++) {
        const packet = present(packets[at]);
        apply(tables, batchOf(packet));
        progress.packets++;
        bytes += packet.length;
      }
      blocks.trim(progress.finalized);
    });
  }
}

/** The saved chain, as folding would leave it but for trimming. It writes nothing. */
export function peekChain(tables: Tables, packets: readonly Uint8Array[]): { blocks: Head[]; finalized: number } {
  const blocks = tables.blocks.all();
  let { finalized } = tables.progress;
  for (const packet of packets) {
    for (const input of batchOf(packet).inputs) {
      while ((blocks.at(-1)?.number ?? -1) >= (input.head?.number ?? 0)) blocks.pop();
      if (input.head !== null) blocks.push(input.head);
      finalized = input.finalized;
    }
  }
  return { blocks, finalized };
}

function apply({ progress, txs, blocks }: Tables, { inputs, resaved, checkpoint }: Batch): void {
  for (const { entries, saved, abandoned, head, finalized } of inputs) {
    for (const entry of entries) {
      if (entry.seq > progress.seq + 1) progress.lose(entry.seq - 1, entry.mark);
      txs.addEvent(entry);
      progress.seq = entry.seq;
      progress.time = entry.mark.time;
    }
    for (const tx of saved) if (!txs.isOutdated(tx)) txs.save(tx, progress.seq);
    for (const hash of abandoned) txs.abandon(hash, progress.seq);
    blocks.moveTo(head);
    progress.finalized = finalized;
  }
  for (const tx of resaved) txs.save(tx, progress.seq);
  progress.checkpoint = checkpoint ?? progress.checkpoint;
}
