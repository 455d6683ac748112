import { hashOf, KEY_WORDS, type Key } from './key.js';

/** The time of removal of an address that is on its list, and of one that is unknown. */
export const [LISTED, UNKNOWN] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];

/** With its tag a slot takes 21 bytes, so an address takes from 26 to 38. Removals add 12 to each slot of their shard. */
const [MIN_LOAD, MAX_LOAD] = [0.55, 0.8];
const FREE = 0;

const tagOf = (hash: number): number => hash >>> 24 || 1;

/** A few thousand addresses, with linear probing. It never grows or shrinks: another is built in its place. */
export class Shard {
  /** Removed ones too. */
  count = 0;
  removed = 0;
  /** A byte of each slot's hash. These stay in the processor's cache, and most searches read nothing else. */
  private readonly tags: Uint8Array;
  private readonly words: Int32Array;
  /** By slot, the time of its removal and that removal's number among all. Null until there is one. */
  private removals: { readonly times: Float64Array; readonly turns: Int32Array } | null = null;

  constructor(
    expected: number,
    private readonly seed: number,
  ) {
    this.tags = new Uint8Array(Math.floor(expected / MIN_LOAD) + 2);
    this.words = new Int32Array(this.tags.length * KEY_WORDS);
  }

  get isCrowded(): boolean {
    return this.count > this.tags.length * MAX_LOAD;
  }

  removedAt(key: Key, hash: number): number {
    const slot = this.find(key, 0, hash);
    return this.tags[slot] === FREE ? UNKNOWN : this.timeIn(slot);
  }

  set(key: Key, hash: number, removedAt: number, turn: number): void {
    this.put(key, 0, hash, removedAt, turn);
  }

  *keys(): Generator<Key> {
    for (const slot of this.slotsWhere(() => true)) {
      yield this.words.subarray(slot * KEY_WORDS, (slot + 1) * KEY_WORDS);
    }
  }

  /** With room to grow. */
  resized(): Shard {
    return this.copyOf(this.slotsWhere(() => true));
  }

  /** Those whose hash lacks this bit, and those whose hash has it. */
  split(bit: number): [Shard, Shard] {
    const half = (value: number) => this.copyOf(this.slotsWhere((slot) => (this.hashIn(slot) & bit) === value));
    return [half(0), half(bit)];
  }

  /** Without the removed addresses that are no longer to be remembered. */
  without(isStale: (removedAt: number, turn: number) => boolean): Shard {
    const kept = this.slotsWhere(
      (slot) => this.timeIn(slot) === LISTED || !isStale(this.timeIn(slot), this.turnIn(slot)),
    );
    return kept.length === this.count ? this : this.copyOf(kept);
  }

  private slotsWhere(isWanted: (slot: number) => boolean): number[] {
    const slots: number[] = [];
    for (let slot = 0; slot < this.tags.length; slot++)
      if (this.tags[slot] !== FREE && isWanted(slot)) slots.push(slot);
    return slots;
  }

  private copyOf(slots: readonly number[]): Shard {
    const copy = new Shard(slots.length, this.seed);
    for (const slot of slots) {
      copy.put(this.words, slot * KEY_WORDS, this.hashIn(slot), this.timeIn(slot), this.turnIn(slot));
    }
    return copy;
  }

  private put(source: Int32Array, at: number, hash: number, removedAt: number, turn: number): void {
    const slot = this.find(source, at, hash);
    if (this.tags[slot] === FREE) this.count++;
    else if (this.timeIn(slot) !== LISTED) this.removed--;
    if (removedAt !== LISTED) this.removed++;
    this.tags[slot] = tagOf(hash);
    for (let word = 0; word < KEY_WORDS; word++) this.words[slot * KEY_WORDS + word] = source[at + word] ?? 0;
    if (removedAt === LISTED && this.removals === null) return;
    const { length } = this.tags;
    this.removals ??= { times: new Float64Array(length).fill(LISTED), turns: new Int32Array(length) };
    this.removals.times[slot] = removedAt;
    this.removals.turns[slot] = turn;
  }

  /** The slot of the key that begins at `at`, or the free one where it would go. */
  private find(source: Int32Array, at: number, hash: number): number {
    const { tags, words } = this;
    const tag = tagOf(hash);
    // The hash's low bits chose this shard, so the slot comes from a mix of them all.
    let slot = Math.floor((Math.imul(hash, 0x9e3779b1) >>> 8) * tags.length * 2 ** -24);
    for (; tags[slot] !== FREE; slot = slot + 1 === tags.length ? 0 : slot + 1) {
      if (tags[slot] !== tag) continue;
      let word = 0;
      while (word < KEY_WORDS && words[slot * KEY_WORDS + word] === source[at + word]) word++;
      if (word === KEY_WORDS) break;
    }
    return slot;
  }

  private hashIn(slot: number): number {
    return hashOf(this.words, slot * KEY_WORDS, this.seed);
  }

  private timeIn(slot: number): number {
    return this.removals?.times[slot] ?? LISTED;
  }

  private turnIn(slot: number): number {
    return this.removals?.turns[slot] ?? 0;
  }
}
