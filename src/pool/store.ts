import type { Tx } from '../tx/index.js';
import { Account } from './account.js';
import { Chain } from './chain.js';
import { DropChecks } from './drop-checks.js';
import { Dropped } from './dropped.js';
import { type Draft, Entry, isInView, isOnShelf, isTold, type Place, type ShelfName } from './entry.js';
import { HexMap } from './hex-map.js';
import { HIDDEN_SIZE } from './limits.js';
import { Lookups } from './lookups.js';
import { Shelf } from './shelf.js';
import { isHeld, NO_SIGHTINGS, type Sightings, withoutHolding } from './sightings.js';
import { Stub, Stubs } from './stubs.js';
import type { DropReason, Holding, HoldingChange, PoolOptions, SourceId, TxState } from './types.js';

/** An entry that the current input has changed, with how it stood before. */
export interface Edit {
  readonly entry: Entry;
  readonly place: Place;
  readonly state: TxState;
}

/** The pool's tables, and the few operations that keep them in step. It knows no merge rule. */
export class Store {
  /** One map for both, so that a walk over it misses nothing that turns from one into the other. */
  readonly records = new HexMap<Entry | Stub>();
  readonly accounts = new HexMap<Account>();
  readonly shelves: Readonly<Record<ShelfName, Shelf>>;
  readonly dropped = new Dropped();
  readonly stubs = new Stubs();
  readonly chain = new Chain();
  readonly lookups = new Lookups();
  readonly dropChecks: DropChecks;
  online = true;

  // What the current input has done so far.
  edits: Edit[] = [];
  touched: Account[] = [];
  localHoldings: HoldingChange[] = [];

  private serial = 0;
  private lastSole = NO_SIGHTINGS;

  constructor({ pendingSize, queuedSize, dropGracePeriod }: PoolOptions) {
    this.shelves = { pending: new Shelf(pendingSize), queued: new Shelf(queuedSize), hidden: new Shelf(HIDDEN_SIZE) };
    this.dropChecks = new DropChecks(dropGracePeriod);
  }

  entryOf(hash: string): Entry | undefined {
    const record = this.records.get(hash);
    return record instanceof Entry ? record : undefined;
  }

  /** The new entry is `nowhere`, and takes over the holdings of its stub. */
  create(tx: Tx, stub: Stub | undefined): Entry {
    let account = this.accounts.get(tx.from);
    if (account === undefined) {
      account = new Account(tx.from, this.chain.number);
      this.accounts.set(tx.from, account);
    }
    const entry = new Entry(tx, account, this.serial++, stub?.sightings ?? NO_SIGHTINGS);
    if (stub !== undefined) {
      entry.lap = stub.lap;
      for (const { source, listed } of stub.sightings) if (listed !== null) this.stubs.remove(source, stub);
    }
    this.records.set(tx.hash, entry);
    account.add(entry);
    this.touchSlot(entry);
    this.record(entry);
    return entry;
  }

  /** Transactions that arrive together share one list, which saves a tenth of their memory. */
  soleSighting(source: SourceId, { listed, firstSeenAt: at }: Holding): Sightings {
    const [last] = this.lastSole;
    if (last?.source !== source || last.at !== at || last.listed !== listed) this.lastSole = [{ source, at, listed }];
    return this.lastSole;
  }

  createStub(hash: string, evicted: Stub['evicted'] = null): Stub {
    return new Stub(hash, this.serial++, NO_SIGHTINGS, evicted);
  }

  /** The entry's state, safe to change until the input ends. */
  edit(entry: Entry): Draft {
    if (!entry.edited) {
      this.record(entry);
      entry.state = { ...entry.state };
    }
    return entry.state;
  }

  move(entry: Entry, to: Place): void {
    const from = entry.place;
    if (from === to) return;
    const state = this.edit(entry);
    if (isOnShelf(from)) this.shelves[from].remove(entry);
    if (from === 'dropped') this.dropped.remove(entry);
    if (isInView(from) && !isInView(to)) this.dropChecks.forget(entry, to === 'confirmed');
    entry.place = to;
    if (isOnShelf(to)) this.shelves[to].add(entry);
    if (to === 'dropped') this.dropped.add(entry);
    else state.dropReason = null;
    if (isTold(to)) state.status = to;
  }

  drop(entry: Entry, reason: DropReason): void {
    this.move(entry, 'dropped');
    this.edit(entry).dropReason = reason;
    entry.vouched = false;
  }

  /** Removes the entry, holdings and all. */
  forget(entry: Entry): void {
    this.remove(entry);
    this.records.delete(entry.tx.hash);
  }

  /** Removes the body. The holdings stay in a stub, through which it can come back. */
  evict(entry: Entry, from: ShelfName | null): Stub {
    const stub = this.createStub(entry.tx.hash, from === null ? null : { shelf: from, price: entry.price });
    stub.lap = entry.lap + (entry.enteredAt === 0 ? 0 : 1);
    stub.sightings = entry.state.sightings;
    for (const { source, listed } of stub.sightings) {
      if (listed !== null && !this.stubs.add(source, stub)) stub.sightings = withoutHolding(stub.sightings, source);
    }
    this.remove(entry);
    if (isHeld(stub.sightings)) this.records.set(stub.hash, stub);
    else this.records.delete(stub.hash);
    return stub;
  }

  /** Has the nonces from `from` to `to` derived again before the input ends. */
  touch(account: Account, from = 0, to = Infinity): void {
    if (account.touched === null) this.touched.push(account);
    account.touch(from, to);
  }

  touchSlot({ account, tx }: Entry): void {
    this.touch(account, tx.nonce, tx.nonce);
  }

  private remove(entry: Entry): void {
    this.move(entry, 'nowhere');
    entry.account.remove(entry);
    this.touchSlot(entry);
  }

  private record(entry: Entry): void {
    entry.edited = true;
    this.edits.push({ entry, place: entry.place, state: entry.state });
  }
}
