import type { Logger } from 'pino';
import { messageOf } from '../common/errors.js';
import { Listeners } from '../common/listeners.js';
import { type AddressList, InputError } from '../events/index.js';
import { coalesce } from './coalesce.js';
import { within } from './deadline.js';
import { PATIENCE, PATIENCE_PER_ADDRESS, SWEEP_PERIOD } from './limits.js';
import { ListReader, type WholeList } from './list-reader.js';
import { AddressTable } from './memory/address-table.js';
import { pack } from './memory/records.js';
import { byName, noSuchList, readName } from './names.js';
import { inSlices } from './slices.js';
import type { Database } from './tables/database.js';
import { ListChanges } from './tables/list-changes.js';
import type { Head } from './tables/list-reads.js';
import { sweepOnce } from './tables/sweep.js';
import type { ListSize, WatchLists } from './types.js';

/** A little more than the store is given, whose own failure says more. */
const SYNC_PATIENCE = PATIENCE + 500;

interface Options {
  readonly maxAddresses: number;
  readonly log: Logger;
  onHead(head: Head): void;
}

/** The lists in memory. They change only by reading the store, so a node's own changes come as any other's do. */
export class Lists implements WatchLists {
  /** Why the latest reading failed. */
  fault: string | null = null;
  private named: Map<string, WholeList & { readonly handle: AddressList }> | null = null;
  private readonly changes: ListChanges;
  private readonly reader: ListReader;
  private readonly deletions: Listeners<string>;
  private readonly catchUp = coalesce(() => this.read());
  private readonly sweep = coalesce(() => this.sweepAll());
  private sweptAt = Number.NEGATIVE_INFINITY;
  private isStopped = false;

  constructor(
    private readonly database: Database,
    private readonly options: Options,
  ) {
    const { maxAddresses, log, onHead } = options;
    this.changes = new ListChanges(database, maxAddresses);
    this.deletions = new Listeners((err) => log.error({ err }, 'A listener failed on hearing of a deleted list.'));
    this.reader = new ListReader(database, maxAddresses, {
      onHead,
      onLists: (lists) => this.show(lists),
      onReload: () => log.warn('The stored lists do not follow on from those in memory, so they are being read anew.'),
    });
  }

  get isLoaded(): boolean {
    return this.named !== null;
  }

  get(name: string): AddressList {
    readName('list', name);
    if (this.named === null) {
      throw new InputError('unavailable', `the lists have not been read yet${this.fault ? `: ${this.fault}` : ''}`);
    }
    const list = this.named.get(name);
    if (list === undefined) throw noSuchList(name);
    return list.handle;
  }

  onDeleted(listener: (name: string) => void): () => void {
    return this.deletions.add(listener);
  }

  sizes(): ListSize[] {
    return Array.from(this.named?.values() ?? [], ({ name, table }) => ({ name, size: table.size })).sort(byName);
  }

  async add(name: string, addresses: readonly string[]): Promise<ListSize> {
    const size = await this.changes.add(readName('list', name), await inSlices(pack(addresses)));
    await this.readBack(addresses.length, false);
    return { name, size };
  }

  async remove(name: string, addresses: readonly string[]): Promise<ListSize> {
    const size = await this.changes.remove(readName('list', name), await inSlices(pack(addresses)));
    await this.readBack(addresses.length, true);
    return { name, size };
  }

  async delete(name: string): Promise<boolean> {
    const wasThere = await this.changes.delete(readName('list', name));
    await this.readBack(0, wasThere);
    return wasThere;
  }

  sync(): Promise<void> {
    return this.syncWithin(SYNC_PATIENCE);
  }

  /** Like `sync`, but it takes as long as the lists need, and a failure shows only in `fault`. */
  async refresh(): Promise<void> {
    await this.catchUp().catch(() => {});
  }

  stop(): void {
    this.isStopped = true;
  }

  private syncWithin(patience: number): Promise<void> {
    const late = () => new InputError('unavailable', this.fault ?? 'the lists are still being read');
    return within(patience, this.catchUp(), late);
  }

  private async readBack(count: number, needsSweep: boolean): Promise<void> {
    try {
      await this.syncWithin(SYNC_PATIENCE + count * PATIENCE_PER_ADDRESS);
    } catch (error) {
      throw new InputError(
        'unavailable',
        `the change is stored, but does not yet hold on this node: ${messageOf(error)}`,
      );
    } finally {
      // Only now, so that this node has read a removal before it can be swept.
      if (needsSweep) void this.sweep();
    }
  }

  private async read(): Promise<void> {
    const { log } = this.options;
    try {
      await this.reader.catchUp();
    } catch (error) {
      if (this.fault === null && !this.isStopped) log.error(`The watch lists cannot be read: ${messageOf(error)}.`);
      this.fault = messageOf(error);
      throw error;
    }
    if (this.fault !== null) log.info('The watch lists can be read again.');
    this.fault = null;
    if (Date.now() >= this.sweptAt + SWEEP_PERIOD) void this.sweep();
  }

  private async sweepAll(): Promise<void> {
    this.sweptAt = Date.now();
    try {
      while (await sweepOnce(this.database, this.options.maxAddresses));
    } catch (error) {
      if (!this.isStopped) this.options.log.debug(`Removed addresses will be swept later: ${messageOf(error)}.`);
    }
  }

  private show(lists: readonly WholeList[]): void {
    const before = this.named;
    const named = new Map(
      lists.map((list) => [list.name, { ...list, handle: before?.get(list.name)?.handle ?? this.handleOf(list.name) }]),
    );
    this.named = named;
    for (const { name, id } of before?.values() ?? []) if (named.get(name)?.id !== id) this.deletions.tell(name);
  }

  private handleOf(name: string): AddressList {
    const table = () => this.named?.get(name)?.table;
    return {
      name,
      has: (address, since) => table()?.has(address, since) ?? false,
      addressesIfFew: (limit) => (table() ?? new AddressTable()).addressesIfFew(limit),
    };
  }
}
