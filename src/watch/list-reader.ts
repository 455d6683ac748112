import { quote } from '../common/formats.js';
import { InputError } from '../events/index.js';
import { PAGE, SWEEP_PERIOD } from './limits.js';
import type { AddressTable } from './memory/address-table.js';
import { ListCopy } from './memory/list-copy.js';
import type { Position } from './memory/records.js';
import { inSlices } from './slices.js';
import type { Database } from './tables/database.js';
import { EMPTY_HEAD, type Head, type Page, readHead, readPage, type StoredList } from './tables/list-reads.js';

/** Reading every list takes seconds, so it is not tried at each poll while a restore is under way. */
const WAIT_AFTER_MISCOUNT = 10_000;

export interface WholeList extends StoredList {
  readonly table: AddressTable;
}

interface Listener {
  onHead(head: Head): void;
  /** These are all the lists there are, and each is whole. */
  onLists(lists: readonly WholeList[]): void;
  onReload(): void;
}

/** A copy, and how far it has come. It outlasts a failure, so a long load goes on where it was. */
interface Reading {
  readonly copy: ListCopy;
  position: Position;
  /** As of the latest page. Null before the first. */
  head: Head | null;
  /** Every change after this revision must still be in the store. */
  base: number;
  isLevel: boolean;
}

const isSame = (a: Head, b: Head | null) => a.revision === b?.revision && a.stamp === b.stamp;
const positionAfter = (revision: number): Position => ({ revision: revision + 1, address: new Uint8Array() });

/** Brings the lists in memory level with the store. Where it cannot follow on, it builds a new copy beside the old. */
export class ListReader {
  private reading: Reading;
  private inUse: ListCopy | null = null;
  private miscount: { head: Head; until: number; error: InputError } | null = null;
  private sweptAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly database: Database,
    private readonly maxRemoved: number,
    private readonly listener: Listener,
  ) {
    this.reading = this.newReading();
  }

  /** One call at a time. */
  async catchUp(): Promise<void> {
    const head = await readHead(this.database);
    this.listener.onHead(head);
    const { miscount } = this;
    if (miscount && isSame(head, miscount.head) && performance.now() < miscount.until) throw miscount.error;
    if (!isSame(head, this.reading.head)) this.reading.isLevel = false;
    while (!this.reading.isLevel) await this.readOn();
    if (Date.now() < this.sweptAt + SWEEP_PERIOD) return;
    this.sweptAt = Date.now();
    await inSlices(this.reading.copy.forget());
  }

  private async readOn(): Promise<void> {
    const { reading } = this;
    const { copy, head } = reading;
    const page = await readPage(this.database, reading.position, head ?? EMPTY_HEAD);
    this.listener.onHead(page.head);
    if (head === null) reading.base = page.head.revision;
    else if (!isSame(page.head, head) && (!page.followsOn || page.oldestRevision > reading.base)) {
      if (head.revision > 0) this.listener.onReload();
      this.reading = this.newReading();
      return;
    }
    const ids = new Set(page.lists.map(({ id }) => id));
    await inSlices(copy.apply(page.records, ids, this.inUse));
    if (copy.hasTooManyRemoved) await inSlices(copy.forget());
    copy.keepOnly(ids);
    reading.head = page.head;
    reading.position = page.records.end ?? reading.position;
    if (page.records.length < PAGE) this.finish(page);
  }

  private finish({ head, lists }: Page): void {
    const { copy } = this.reading;
    const whole = lists.map((list) => ({ ...list, table: copy.tableOf(list.id) }));
    const wrong = whole.find(({ size, table }) => size !== table.size);
    if (wrong === undefined) {
      this.reading = { copy, head, position: positionAfter(head.revision), base: head.revision, isLevel: true };
      this.inUse = copy;
      this.listener.onLists(whole);
      return;
    }
    this.reading = this.newReading();
    if (copy === this.inUse) return;
    const error = new InputError(
      'unavailable',
      `the store has ${wrong.table.size} addresses for the list ${quote(wrong.name)}, which should have ${wrong.size}; unless a backup is being restored, delete the list and add it again`,
    );
    this.miscount = { head, until: performance.now() + WAIT_AFTER_MISCOUNT, error };
    throw error;
  }

  private newReading(): Reading {
    return { copy: new ListCopy(this.maxRemoved), position: positionAfter(0), head: null, base: 0, isLevel: false };
  }
}
