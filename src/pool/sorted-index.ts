import { type Rank, Ranks } from './ranks.js';

/** A list that stays as it was, though its items may be found only as it is read. An array is one. */
export interface List<T> extends Iterable<T> {
  readonly length: number;
}

const CHUNK_SIZE = 128;
/** Two neighbours with no more than this between them are joined, which bounds the room that stragglers waste. */
const SPARSE = CHUNK_SIZE / 2;
/** A list of this share of the items keeps a copy of all, which is quicker than finding its own, and finds them later. */
const LONG_SHARE = 1 / 4;

/** Items in order, as a list of short runs of plain numbers. Neither a search nor an insertion touches another item. */
export class SortedIndex<T> {
  private readonly chunks: Ranks[] = [];
  /** The rank at which each chunk after the first begins. */
  private readonly bounds = new Ranks(1);
  /** By id. */
  private readonly items: (T | undefined)[] = [];
  private readonly freeIds: number[] = [];

  get size(): number {
    return this.items.length - this.freeIds.length;
  }

  get lowest(): T | undefined {
    const [chunk] = this.chunks;
    return chunk?.count ? this.items[chunk.idAt(0)] : undefined;
  }

  /** `note` is a second number of the item's, which a scan can read without touching the item. */
  add(key: number, tie: number, item: T, note = 0): void {
    const at = this.bounds.countUpTo(key, tie);
    this.chunks[at] ??= new Ranks(CHUNK_SIZE);
    const chunk = this.chunks[at];
    const id = this.freeIds.pop() ?? this.items.length;
    this.items[id] = item;
    const index = chunk.countUpTo(key, tie);
    chunk.insert(index, key, tie, id, note);
    if (chunk.count < CHUNK_SIZE) return;
    // Times only rise, so an index of them would otherwise leave every chunk half empty.
    const isHighest = at === this.bounds.count && index === CHUNK_SIZE - 1;
    this.split(at, chunk, isHighest ? index : CHUNK_SIZE / 2);
  }

  delete(key: number, tie: number): void {
    const at = this.bounds.countUpTo(key, tie);
    const chunk = this.chunks[at];
    const index = (chunk?.countUpTo(key, tie) ?? 0) - 1;
    if (chunk === undefined || index < 0 || chunk.tieAt(index) !== tie) return;
    const id = chunk.idAt(index);
    this.items[id] = undefined;
    this.freeIds.push(id);
    chunk.remove(index);
    if (chunk.count <= SPARSE && !this.joinIfSparse(at)) this.joinIfSparse(at - 1);
  }

  *ascending(above: Rank = { key: -Infinity, tie: 0 }): Generator<T, void> {
    let at = this.bounds.countUpTo(above.key, above.tie);
    for (let chunk = this.chunks[at]; chunk !== undefined; chunk = this.chunks[++at]) {
      for (let index = chunk.countUpTo(above.key, above.tie); index < chunk.count; index++) {
        const item = this.items[chunk.idAt(index)];
        if (item !== undefined) yield item;
      }
    }
  }

  *descending(
    below: Rank = { key: Infinity, tie: 0 },
    passes?: (key: number, note: number) => boolean,
  ): Generator<T, void> {
    // Ties are whole numbers, so this leaves out the item that ranks exactly at `below`.
    const tie = below.tie - 0.5;
    let at = this.bounds.countUpTo(below.key, tie);
    for (let chunk = this.chunks[at]; chunk !== undefined; chunk = this.chunks[--at]) {
      for (let index = chunk.countUpTo(below.key, tie) - 1; index >= 0; index--) {
        if (passes?.(chunk.keyAt(index), chunk.noteAt(index)) === false) continue;
        const item = this.items[chunk.idAt(index)];
        if (item !== undefined) yield item;
      }
    }
  }

  /** Reads the keys and notes from one end, for as long as `holds`. */
  scan(from: 'lowest' | 'highest', holds: (key: number, note: number, id: number) => boolean): void {
    const step = from === 'lowest' ? 1 : -1;
    let at = step > 0 ? 0 : this.bounds.count;
    for (let chunk = this.chunks[at]; chunk !== undefined; at += step, chunk = this.chunks[at]) {
      for (let index = step > 0 ? 0 : chunk.count - 1; index >= 0 && index < chunk.count; index += step) {
        if (!holds(chunk.keyAt(index), chunk.noteAt(index), chunk.idAt(index))) return;
      }
    }
  }

  /** The items from one end, for as long as `holds`. It touches none, so even a whole pool takes one short turn. */
  takeWhile(from: 'lowest' | 'highest', holds: (key: number, taken: number) => boolean): List<T> {
    const ids: number[] = [];
    this.scan(from, (key, _, id) => holds(key, ids.length) && ids.push(id) > 0);
    if (ids.length < LONG_SHARE * this.items.length)
      return ids.map((id) => this.items[id]).filter((item) => item !== undefined);
    const items = this.items.slice();
    return { length: ids.length, [Symbol.iterator]: () => itemsAt(items, ids) };
  }

  private split(at: number, chunk: Ranks, start: number): void {
    const upper = new Ranks(CHUNK_SIZE);
    chunk.moveTo(upper, start);
    this.chunks.splice(at + 1, 0, upper);
    this.bounds.insert(at, upper.keyAt(0), upper.tieAt(0));
  }

  /** Joins a chunk and the next. So no chunk is ever empty, unless it is the only one. */
  private joinIfSparse(at: number): boolean {
    const [lower, upper] = [this.chunks[at], this.chunks[at + 1]];
    if (lower === undefined || upper === undefined) return false;
    if (lower.count > 0 && upper.count > 0 && lower.count + upper.count > SPARSE) return false;
    upper.moveTo(lower, 0);
    this.chunks.splice(at + 1, 1);
    this.bounds.remove(at);
    return true;
  }
}

function* itemsAt<T>(items: readonly (T | undefined)[], ids: readonly number[]): Generator<T, void> {
  for (const id of ids) {
    const item = items[id];
    if (item !== undefined) yield item;
  }
}
