import { sizeOf, type Tx } from '../tx/index.js';

/** Things with a body, by its hash and oldest first, within a count and a size. */
export class Bounded<Item extends { readonly tx: Tx }> {
  private readonly items = new Map<string, Item>();
  private bytes = 0;

  constructor(private readonly bounds: { readonly count: number; readonly bytes: number }) {}

  get oldest(): Item | undefined {
    return this.items.values().next().value;
  }

  get(hash: string): Item | undefined {
    return this.items.get(hash);
  }

  values(): IterableIterator<Item> {
    return this.items.values();
  }

  add(item: Item): void {
    this.delete(item.tx.hash);
    this.items.set(item.tx.hash, item);
    this.bytes += sizeOf(item.tx);
  }

  delete(hash: string): void {
    const item = this.items.get(hash);
    if (item === undefined) return;
    this.items.delete(hash);
    this.bytes -= sizeOf(item.tx);
  }

  /** The oldest, for as long as they are too many or too old. The caller deletes each before it takes the next. */
  *expired(isTooOld: (item: Item) => boolean = () => false): Generator<Item, void> {
    for (const item of this.items.values()) {
      if (this.items.size <= this.bounds.count && this.bytes <= this.bounds.bytes && !isTooOld(item)) return;
      yield item;
    }
  }
}
