import { backOff } from '../common/back-off.js';
import { hasSlot, type Tx } from '../tx/index.js';
import { Account } from './account.js';
import { BlockLaps } from './block-laps.js';
import { Bounded } from './bounded.js';
import { Chain } from './chain.js';
import { DropChecks } from './drop-checks.js';
import { Dropped } from './dropped.js';
import {
  type Aside,
  type Draft,
  Entry,
  firstStateOf,
  isAside,
  isInView,
  isOnShelf,
  isOpen,
  isStaying,
  isTold,
  type Place,
  type ShelfName,
} from './entry.js';
import { HexMap } from './hex-map.js';
import {
  ASIDE_KEPT,
  BODY_RETRY,
  HIDDEN_SIZE,
  LONGEST_READMISSION_WAIT,
  RIVALS_PER_SLOT,
  UNSHOWN_KEPT,
} from './limits.js';
import { Lookups } from './lookups.js';
import { QueuedWaits } from './queued-waits.js';
import { Rechecks } from './rechecks.js';
import { RevisionMemory } from './revision-memory.js';
import { Shelf } from './shelf.js';
import { isHeld, NO_SIGHTINGS, type Sightings, withoutHolding } from './sightings.js';
import { Slotless } from './slotless.js';
import { Stub, Stubs } from './stubs.js';
import type { BlockRef, DropReason, Holding, HoldingChange, Note, PoolOptions, SourceId, TxState } from './types.js';

/** An entry that the current input has changed, with how it stood before. */
export interface Edit {
  readonly entry: Entry;
  readonly place: Place;
  readonly state: TxState;
  /** It loses its block without a reorg, since nobody can tell whether that is on the chain. */
  readonly isGivenUp: boolean;
}

/** The pool's tables, and the few operations that keep them in step. It knows no merge rule. */
export class Store {
  /** One map for both, so that a walk over it misses nothing that turns from one into the other. */
  readonly records = new HexMap<Entry | Stub>();
  readonly accounts = new HexMap<Account>();
  readonly slotless = new Slotless();
  readonly shelves: Readonly<Record<ShelfName, Shelf>>;
  readonly dropped = new Dropped();
  readonly stubs = new Stubs();
  readonly chain = new Chain();
  readonly lookups = new Lookups();
  readonly rechecks = new Rechecks(this.lookups);
  readonly queuedWaits: QueuedWaits | null;
  readonly dropChecks: DropChecks;
  readonly aside = { evicted: new Bounded<Entry>(ASIDE_KEPT), recalled: new Bounded<Entry>(ASIDE_KEPT) };
  /** What left its last holder before we could show it. */
  readonly unshown = new Bounded<{ readonly tx: Tx; readonly at: number; readonly sightings: Sightings }>(UNSHOWN_KEPT);
  readonly revisions = new RevisionMemory();
  readonly blockLaps = new BlockLaps((note) => this.notes.push(note));
  /** The entries that some node has told differently, or has a later verdict on. */
  readonly contested = new Set<Entry>();
  readonly inMesh: boolean;
  online = true;
  /** Somebody has a cursor of ours or has brought one, so even a recalled verdict is news. */
  hasReaders = false;

  /** The sources have not all had time to say again what they hold, so absence means nothing yet. */
  isRestoring = false;
  /** The peers that held restored transactions. */
  readonly formerHolders = new Set<SourceId>();
  /** Restored entries that are pending only on the word of a source that is not back. */
  readonly undemoted = new Set<Entry>();

  // What the current input has done so far.
  now = 0;
  edits: Edit[] = [];
  touched: Account[] = [];
  localHoldings: HoldingChange[] = [];
  notes: Note[] = [];
  abandoned: string[] = [];

  private serial = 0;
  private lastSole = NO_SIGHTINGS;

  constructor({ pendingSize, queuedSize, dropGracePeriod, inMesh = false, checksQueued = false }: PoolOptions) {
    this.queuedWaits = checksQueued ? new QueuedWaits() : null;
    this.inMesh = inMesh;
    this.shelves = { pending: new Shelf(pendingSize), queued: new Shelf(queuedSize), hidden: new Shelf(HIDDEN_SIZE) };
    this.dropChecks = new DropChecks(dropGracePeriod);
  }

  entryOf(hash: string): Entry | undefined {
    const record = this.records.get(hash);
    return record instanceof Entry ? record : undefined;
  }

  /** Also finds an evicted entry that a stub stands for. */
  known(hash: string): Entry | undefined {
    return this.entryOf(hash) ?? this.aside.evicted.get(hash);
  }

  /** The account that has this transaction's rivals. */
  accountOf(tx: Tx): Account | undefined {
    return this.accounts.get(hasSlot(tx) ? tx.from : tx.hash);
  }

  /** The entry takes over the holdings of its stub. It is `nowhere`, unless it is back from eviction. */
  create(tx: Tx, stub: Stub | undefined): Entry {
    const evicted = stub && this.aside.evicted.get(tx.hash);
    const entry = evicted ?? this.newEntry(tx);
    if (stub !== undefined) this.absorb(entry, stub);
    this.records.set(tx.hash, entry);
    this.touchSlot(entry);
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
  edit(entry: Entry, isGivenUp = false): Draft {
    if (!entry.edited) {
      entry.edited = true;
      this.edits.push({ entry, place: entry.place, state: entry.state, isGivenUp });
      entry.state = { ...entry.state };
    }
    return entry.state;
  }

  move(entry: Entry, to: Place): void {
    const from = entry.place;
    if (from === to) return;
    const { hash } = entry.tx;
    const state = this.edit(entry);
    const record = entry.hasStub && to !== 'nowhere' ? this.records.get(hash) : undefined;
    if (record instanceof Stub) this.create(entry.tx, record);
    if (isOnShelf(from)) this.shelves[from].remove(entry);
    if (isAside(from)) this.aside[from].delete(hash);
    if (from === 'dropped') this.dropped.remove(entry);
    if ((isOpen(from) || from === 'dropped') && !isOpen(to)) this.dropChecks.forget(entry, to === 'confirmed');
    entry.place = to;
    if (isOnShelf(to)) this.shelves[to].add(entry);
    if (isAside(to)) this.aside[to].add(entry);
    if (to === 'dropped') this.dropped.add(entry);
    else if (state.dropReason !== null) Object.assign(state, { dropReason: null, spentIn: null });
    if (isTold(to)) state.status = to;
    if (entry.account.isSlotless && isInView(from) !== isInView(to)) this.moveSlotless(entry);
  }

  drop(entry: Entry, reason: DropReason, spentIn: BlockRef | null = null): void {
    const state = this.edit(entry);
    state.dropReason = reason;
    state.spentIn = spentIn;
    this.move(entry, 'dropped');
    this.dropped.add(entry);
    this.dropChecks.forget(entry, false);
    entry.vouched = false;
  }

  /** A slot has as much room aside as it has in the view. Past that, its cheapest is forgotten. */
  putAside(entry: Entry, place: Aside): void {
    this.move(entry, place);
    if (entry.account.entries.length <= RIVALS_PER_SLOT) return;
    const others = entry.account.slot(entry.tx.nonce).filter((other) => other !== entry && isAside(other.place));
    const cheapest = others[RIVALS_PER_SLOT - 1];
    if (cheapest !== undefined) this.forget(cheapest);
  }

  /** Removes the entry and its holdings, unless a stub has those. */
  forget(entry: Entry): void {
    this.remove(entry);
    if (!entry.hasStub) this.records.delete(entry.tx.hash);
  }

  /** Takes it out of the view. The holdings stay in a stub, through which it can come back. */
  evict(entry: Entry, from: ShelfName | null): Stub {
    const stub = this.createStub(entry.tx.hash, from === null ? null : { shelf: from, price: entry.price });
    stub.sightings = entry.state.sightings;
    for (const { source, listed } of stub.sightings) {
      if (listed !== null && !this.stubs.add(source, stub)) stub.sightings = withoutHolding(stub.sightings, source);
    }
    const { pendingAt, queuedAt, inclusion, settledAt, sightings } = entry.state;
    const hasShown = (pendingAt ?? queuedAt ?? inclusion ?? settledAt) !== null || entry.place === 'evicted';
    const isOwed = isOpen(entry.place) && (hasShown || (this.inMesh && isInView(entry.place)));
    // With holders and no room for a stub, nothing would tell us when they let it go.
    const staysAside = isOwed && isHeld(stub.sightings) === isHeld(sightings);
    if (staysAside) this.putAside(entry, 'evicted');
    else this.remove(entry);
    // Its return may fill a nonce gap and so push it out again. Each such round waits longer.
    if (isStaying(entry.state) && entry.evictions++ > 0) {
      stub.askedAt = this.now;
      stub.retryAfter = backOff(entry.evictions, BODY_RETRY.first, LONGEST_READMISSION_WAIT, 0);
    }
    this.touchSlot(entry);
    entry.hasStub = staysAside && isHeld(stub.sightings);
    if (isHeld(stub.sightings)) this.records.set(stub.hash, stub);
    else if (!staysAside) this.records.delete(stub.hash);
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

  private moveSlotless(entry: Entry): void {
    this.slotless.update(entry);
    const sender = this.accounts.get(entry.tx.from);
    if (sender !== undefined) this.touch(sender, entry.tx.nonce);
  }

  private newEntry(tx: Tx): Entry {
    let account = this.accountOf(tx);
    if (account === undefined) {
      account = hasSlot(tx) ? new Account(tx.from, this.chain.number) : new Account(tx.hash, -1, true);
      this.accounts.set(account.address, account);
    }
    const entry = new Entry(tx, account, this.serial++);
    entry.state.revision = this.revisions.take(tx.hash);
    // If it left because it was mined, it was still seen, and is told as pending first.
    entry.state.sightings = this.unshown.get(tx.hash)?.sightings ?? NO_SIGHTINGS;
    this.unshown.delete(tx.hash);
    account.add(entry);
    entry.edited = true;
    this.edits.push({ entry, place: 'nowhere', state: firstStateOf(tx), isGivenUp: false });
    return entry;
  }

  private absorb(entry: Entry, stub: Stub): void {
    for (const { source, listed } of stub.sightings) if (listed !== null) this.stubs.remove(source, stub);
    this.edit(entry).sightings = stub.sightings;
    entry.hasStub = false;
  }

  private remove(entry: Entry): void {
    const { tx, place, state } = entry;
    const hasShown = state.pendingAt !== null || state.queuedAt !== null;
    if (isAside(place) || (isInView(place) && hasShown)) this.abandoned.push(tx.hash);
    const isSpent = place === 'confirmed' || state.dropReason === 'REPLACED';
    if (state.revision !== null && !isSpent) this.revisions.set(tx.hash, state.revision);
    this.move(entry, 'nowhere');
    entry.account.remove(entry);
    this.touchSlot(entry);
  }
}
