import type { LoggedEvent, LoggedInput } from '../../events/index.js';
import type { Head, Revision, SavedTx } from '../../pool/index.js';
import type { Tx } from '../../tx/index.js';
import { PACKET } from '../limits.js';
import { ByteReader, ByteWriter, present } from './bytes.js';
import * as values from './values.js';

// A packet needs nothing else in order to be read. Packets cross between threads, and the journal keeps them.

/** A body or a word is spelt out the first time, after a zero. From then on its number stands for it. */
class Packing implements values.Sharing {
  private readonly txs = new Map<string, number>();
  private readonly words = new Map<string, number>();

  tx(out: ByteWriter, tx: Tx): void {
    if (isNew(out, this.txs, tx.hash)) values.writeTx(out, tx);
  }

  word(out: ByteWriter, text: string): void {
    if (isNew(out, this.words, text)) out.hex(text);
  }
}

function isNew(out: ByteWriter, numbers: Map<string, number>, key: string): boolean {
  const number = numbers.get(key);
  out.count(number ?? 0);
  if (number === undefined) numbers.set(key, numbers.size + 1);
  return number === undefined;
}

class Unpacking implements values.Shared {
  private readonly txs: Tx[] = [];
  private readonly words: string[] = [];

  tx(from: ByteReader): Tx {
    return present(this.txs[(from.count() || this.txs.push(values.readTx(from))) - 1]);
  }

  word(from: ByteReader): string {
    return present(this.words[(from.count() || this.words.push(from.hex())) - 1]);
  }
}

export interface Codec<T> {
  write(out: ByteWriter, item: T, sharing: values.Sharing): void;
  read(from: ByteReader, shared: values.Shared): T;
}

export const EVENT: Codec<LoggedEvent> = {
  write(out, entry, sharing) {
    out.number(entry.seq);
    out.choice(values.KINDS, entry.event.kind);
    out.number(entry.event.at);
    sharing.tx(out, entry.event.state.tx);
    values.writeEvent(out, entry, sharing);
  },
  read(from, shared) {
    const columns = { seq: from.number(), kind: from.choice(values.KINDS), at: from.number(), tx: shared.tx(from) };
    return values.readEvent(from, columns, shared);
  },
};

export const SAVED_TX: Codec<SavedTx> = {
  write(out, { state, evicted }, sharing) {
    sharing.tx(out, state.tx);
    values.writeState(out, state, 0, sharing);
    out.flag(evicted);
  },
  read: (from, shared) => ({ state: values.readState(from, shared.tx(from), 0, shared), evicted: from.flag() }),
};

export interface SavedRevision {
  readonly hash: string;
  readonly revision: Revision;
}

export const REVISION: Codec<SavedRevision> = {
  write(out, { hash, revision }) {
    out.hex(hash);
    values.writeRevision(out, revision, 0);
  },
  read: (from) => ({ hash: from.hex(), revision: values.readRevision(from, 0) }),
};

export const HEAD: Codec<Head> = { write: values.writeHead, read: values.readHead };

/** One write. */
export interface Batch {
  readonly inputs: readonly LoggedInput[];
  /** States that are saved again after a gap. They say nothing of the chain. */
  readonly resaved: readonly SavedTx[];
  readonly checkpoint: string | null;
}

export const BATCH: Codec<Batch> = {
  write(out, { inputs, resaved, checkpoint }, sharing) {
    const writeSaved = (saved: SavedTx) => SAVED_TX.write(out, saved, sharing);
    out.list(inputs, ({ entries, saved, abandoned, head, finalized }) => {
      out.list(entries, (entry) => EVENT.write(out, entry, sharing));
      out.list(saved, writeSaved);
      out.list(abandoned, (hash) => out.hex(hash));
      out.maybe(head, (block) => values.writeHead(out, block));
      out.number(finalized);
    });
    out.list(resaved, writeSaved);
    out.maybe(checkpoint, (text) => out.hex(text));
  },
  read(from, shared) {
    const readSaved = () => SAVED_TX.read(from, shared);
    return {
      inputs: from.list(() => ({
        entries: from.list(() => EVENT.read(from, shared)),
        saved: from.list(readSaved),
        abandoned: from.list(() => from.hex()),
        head: from.flag() ? values.readHead(from) : null,
        finalized: from.number(),
      })),
      resaved: from.list(readSaved),
      checkpoint: from.flag() ? from.hex() : null,
    };
  },
};

/** Scratch space, which keeps nothing between calls. */
const scratch = new ByteWriter();

/** The bytes are good until the next packet is made. */
export function packOne<T>(codec: Codec<T>, item: T): Uint8Array {
  scratch.length = 0;
  codec.write(scratch, item, new Packing());
  return scratch.seal();
}

/** As many packets as it takes for each to be quick to read. */
export function pack<T>(codec: Codec<T>, items: readonly T[]): Uint8Array[] {
  const packets: Uint8Array[] = [];
  let packing = new Packing();
  scratch.length = 0;
  items.forEach((item, index) => {
    codec.write(scratch, item, packing);
    if (index + 1 < items.length && (index + 1) % PACKET.items !== 0 && scratch.length < PACKET.bytes) return;
    packets.push(scratch.seal().slice());
    packing = new Packing();
  });
  return packets;
}

export function unpack<T>(codec: Codec<T>, packet: Uint8Array): T[] {
  const [from, unpacking] = [new ByteReader(packet), new Unpacking()];
  const items: T[] = [];
  while (from.hasMore) items.push(codec.read(from, unpacking));
  return items;
}
