const FIRST_SLOTS = 64;
const MAX_LOAD = 0.7;
const FREE = 0;

/**
 * A map keyed by hashes or addresses. A `Map` of a whole pool stalls the event loop each time it rehashes, since that
 * reads every key. Here the keys' digests lie in a table of their own, and a key is read only when its digest matches.
 */
export class HexMap<V> {
  /** Pairs of a digest and an id, with linear probing. */
  private slots = new Int32Array(2 * FIRST_SLOTS);
  /** Both by id. An entry keeps its id, so a walk misses nothing that stays. */
  private readonly keys: string[] = [];
  private readonly items: (V | undefined)[] = [];
  private readonly freeIds: number[] = [];
  /** Senders choose their recipients, so they must not know which would collide. No answer depends on it. */
  private readonly salt = crypto.getRandomValues(new Int32Array(1))[0] ?? 0;

  get size(): number {
    return this.items.length - this.freeIds.length;
  }

  get(key: string): V | undefined {
    const slot = this.find(key, this.digestOf(key));
    return this.slots[slot] === FREE ? undefined : this.items[this.idAt(slot)];
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  set(key: string, item: V): void {
    const digest = this.digestOf(key);
    const slot = this.find(key, digest);
    const id = this.slots[slot] === FREE ? (this.freeIds.pop() ?? this.items.length) : this.idAt(slot);
    this.slots[slot] = digest;
    this.slots[slot + 1] = id;
    this.keys[id] = key;
    this.items[id] = item;
    if (2 * this.size > MAX_LOAD * this.slots.length) this.grow();
  }

  delete(key: string): void {
    const { slots } = this;
    let gap = this.find(key, this.digestOf(key));
    if (slots[gap] === FREE) return;
    const id = this.idAt(gap);
    this.keys[id] = '';
    this.items[id] = undefined;
    this.freeIds.push(id);
    // Those that had to probe past the gap move into it.
    for (let slot = this.wrap(gap + 2); slots[slot] !== FREE; slot = this.wrap(slot + 2)) {
      if (this.wrap(slot - (slots[slot] ?? FREE)) < this.wrap(slot - gap)) continue;
      slots.copyWithin(gap, slot, slot + 2);
      gap = slot;
    }
    slots[gap] = FREE;
  }

  /** The map may change during the walk. What is added meanwhile may or may not be met. */
  *values(): Generator<V, void> {
    for (const item of this.items) if (item !== undefined) yield item;
  }

  /** The key's slot, or the free one where it would go. */
  private find(key: string, digest: number): number {
    for (let slot = this.wrap(digest); ; slot = this.wrap(slot + 2)) {
      const found = this.slots[slot];
      if (found === FREE || (found === digest && this.keys[this.idAt(slot)] === key)) return slot;
    }
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    this.slots = slots;
    for (let from = 0; from < old.length; from += 2) {
      const digest = old[from] ?? FREE;
      if (digest === FREE) continue;
      let to = this.wrap(digest);
      while (slots[to] !== FREE) to = this.wrap(to + 2);
      slots[to] = digest;
      slots[to + 1] = old[from + 1] ?? 0;
    }
  }

  /** Even, so that it is the start of a pair, and never `FREE`. */
  private digestOf(key: string): number {
    let digest = this.salt;
    for (let at = 0; at < key.length; at += 2) {
      digest = Math.imul(digest ^ key.charCodeAt(at) ^ (key.charCodeAt(at + 1) << 8), 0x9e3779b1);
      digest ^= digest >>> 15;
    }
    return digest << 1 || 2;
  }

  private idAt(slot: number): number {
    return this.slots[slot + 1] ?? 0;
  }

  private wrap(slot: number): number {
    return slot & (this.slots.length - 1);
  }
}
