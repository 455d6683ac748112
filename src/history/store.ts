import type { Audit, AuditChanges, AuditedTx } from '../blocks/index.js';
import type {
  HistoryPage,
  HistoryQuery,
  LoggedEvent,
  LoggedInput,
  Resumption,
  StoredEvents,
  Threshold,
  TxFilter,
} from '../events/index.js';
import type { BlockRef, SavedTx } from '../pool/index.js';
import type { Calls, Packets, Status, Transport } from './calls.js';
import { AUDIT, AUDITED_TXS } from './codec/audits.js';
import { type Codec, EVENT, packOne, REVISION, SAVED_TX, unpack } from './codec/packets.js';
import { READS_WAITING } from './limits.js';
import type { Extent, HistoryStore, SavedBlocks, SavedRevision, Snapshot } from './types.js';
import { Writer } from './writer.js';

export interface Beginning {
  readonly resumption: Resumption;
  readonly saved: SavedBlocks;
  readonly status: Status;
  readonly snapshot: Snapshot;
  /** Told of a fault, and with null once all is well again. */
  onFault(fault: string | null): void;
}

/** Queries must not use up the room that streams need, nor streams that of the pool, which asks one thing at a time. */
const ROOM_FOR: Partial<Record<keyof Calls, number>> = {
  read: READS_WAITING.streams,
  firstPast: READS_WAITING.streams,
  settledIn: Infinity,
  keepAudits: Infinity,
  savedTxs: Infinity,
  savedRevisions: Infinity,
};

/** The node's handle on its history. It has no timers, and does not know where the database runs. */
export class Store implements HistoryStore {
  readonly resumption: Resumption;
  readonly saved: SavedBlocks;
  readonly writer: Writer;
  private status: Status;
  private reads = 0;

  constructor(
    private readonly transport: Transport,
    { resumption, saved, status, snapshot, onFault }: Beginning,
  ) {
    this.resumption = resumption;
    this.saved = saved;
    this.status = status;
    this.writer = new Writer(transport, snapshot, resumption.seq, onFault);
    transport.onStatus = (news) => {
      this.status = { ...this.status, ...news };
      if (typeof news.fault === 'string') this.writer.fail(news.fault);
    };
    transport.onStatus(status);
  }

  /** It changes if a damaged file is replaced. */
  get id(): string {
    return this.status.id;
  }

  get keptAfter(): number {
    return this.writer.fault === null ? Math.max(this.status.keptAfter, this.writer.lostThrough) : Infinity;
  }

  get extent(): Extent | null {
    return this.writer.fault === null ? this.status : null;
  }

  get problems(): string[] {
    const { fault } = this.writer;
    if (fault !== null) return [`History cannot be written (${fault}), so the node runs from memory until it can.`];
    if (this.writer.isStale)
      return ['History is being made whole after a failed write, and a restart could not yet go on from it.'];
    if (!this.status.isCrowded) return [];
    return [
      'The open transactions alone take more room than HistoryMaxSize or the disk allows, so no others are kept.',
    ];
  }

  write(inputs: readonly LoggedInput[], checkpoint: string | null): Promise<void> {
    return this.writer.write(inputs, checkpoint);
  }

  async read(after: number, upTo: number, filter: TxFilter, withSightings: boolean): Promise<StoredEvents> {
    const { entries, through } = await this.ask('read', { after, upTo, filter, withSightings });
    return { entries: await this.unpack(EVENT, entries), through };
  }

  firstPast({ time, block, finalized }: Threshold): Promise<number | null> {
    return this.ask('firstPast', { time, block, finalized });
  }

  async tx(hash: string): Promise<SavedTx | null> {
    return (await this.unpack(SAVED_TX, await this.ask('tx', hash)))[0] ?? null;
  }

  async slot(from: string, nonce: number): Promise<SavedTx[]> {
    return this.unpack(SAVED_TX, await this.ask('slot', { from, nonce }));
  }

  async eventsOf(hash: string): Promise<LoggedEvent[]> {
    return this.unpack(EVENT, await this.ask('eventsOf', hash));
  }

  async page(query: HistoryQuery): Promise<HistoryPage> {
    const { entries, next, keptSince } = await this.ask('page', query);
    return { entries: await this.unpack(EVENT, entries), next, keptSince };
  }

  async settledIn({ blockNumber, blockHash }: BlockRef): Promise<SavedTx[] | null> {
    const packets = await this.ask('settledIn', { blockNumber, blockHash });
    return packets && this.unpack(SAVED_TX, packets);
  }

  async keepAudits({ at, lostAbove, blocks }: AuditChanges): Promise<void> {
    const packed = blocks.map(({ audit, txs }) => ({
      summary: packOne(AUDIT, audit).slice(),
      txs: packOne(AUDITED_TXS, txs).slice(),
    }));
    await this.ask('keepAudits', { at, lostAbove, blocks: packed });
  }

  async audits(before: number, count: number): Promise<Audit[]> {
    return (await this.ask('audits', { before, count })).flatMap((packet) => unpack(AUDIT, packet));
  }

  async auditedTxs({ number, hash }: Pick<Audit, 'number' | 'hash'>): Promise<readonly AuditedTx[] | null> {
    const packet = await this.ask('auditedTxs', { blockNumber: number, blockHash: hash });
    return packet && unpack(AUDITED_TXS, packet).flat();
  }

  savedTxs(): AsyncIterable<SavedTx[]> {
    return this.pages('savedTxs', SAVED_TX);
  }

  savedRevisions(): AsyncIterable<SavedRevision[]> {
    return this.pages('savedRevisions', REVISION);
  }

  private async *pages<T>(name: 'savedTxs' | 'savedRevisions', codec: Codec<T>): AsyncGenerator<T[]> {
    for (let packets = await this.ask(name, { isFirst: true }); packets !== null; ) {
      // The next page is read while this one is used. If it fails, that is thrown below.
      const next = this.ask(name, { isFirst: false });
      next.catch(() => {});
      if (packets.length > 0) yield await this.unpack(codec, packets);
      packets = await next;
    }
  }

  private async ask<Name extends keyof Calls>(name: Name, ask: Calls[Name][0]): Promise<Calls[Name][1]> {
    if (this.writer.fault !== null) throw new Error(`history cannot be read: ${this.writer.fault}`);
    if (this.reads >= (ROOM_FOR[name] ?? READS_WAITING.queries)) throw new Error('history is busy with other reads');
    this.reads++;
    try {
      return await this.transport.call(name, ask);
    } finally {
      this.reads--;
    }
  }

  private unpack<T>(codec: Codec<T>, packets: Packets): Promise<T[]> {
    return unpackAll(this.transport, codec, packets);
  }
}

export async function unpackAll<T>(
  transport: Pick<Transport, 'pause'>,
  codec: Codec<T>,
  packets: Packets,
): Promise<T[]> {
  const parts: T[][] = [];
  for (const packet of packets) {
    if (parts.length > 0) await transport.pause();
    parts.push(unpack(codec, packet));
  }
  return parts.flat();
}
