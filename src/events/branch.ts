import { LRUCache } from 'lru-cache';
import type { LostBlock, Pool } from '../pool/index.js';
import { type Cursor, expired } from './cursor.js';
import type { Blocks, Clock } from './surroundings.js';

/** How long a cursor may wait for our chain to reach its block, or to rule it out. */
const PATIENCE = 6000;
const RETRY_AFTER = 250;
/** The longest branch that is taken back for a cursor. */
const MAX_DEPTH = 128;
/** Anyone can make up a cursor, and each question costs the Ethereum node. */
const MAX_QUESTIONS = 16;
/** The subscribers of a node that has died all ask the same. */
const ANSWERS = { max: 256 };

/** Where a cursor's chain leaves ours. */
export interface Branch {
  /** The last block that both have. */
  readonly shared: number;
  /** The cursor's blocks above it, oldest first. */
  readonly lost: readonly LostBlock[];
}

/** Holds a cursor's block against our chain. */
export class Branches {
  private readonly hashes = new LRUCache<number, Promise<string | null>>(ANSWERS);
  private readonly blocksByHash = new LRUCache<string, Promise<LostBlock | null>>(ANSWERS);
  private questions = 0;

  constructor(
    private readonly pool: Pool,
    private readonly blocks: Blocks | null,
    private readonly clock: Clock,
  ) {}

  /** Throws `CursorError` if that cannot be told in time. */
  async of(cursor: Cursor): Promise<Branch> {
    for (let waited = 0; ; waited += RETRY_AFTER) {
      const branch = await this.find(cursor).catch(() => null);
      if (branch !== null) return branch;
      if (waited >= PATIENCE) throw expired(`its block ${cursor.block} is not on a branch that this node knows`);
      await this.clock.pause(RETRY_AFTER);
    }
  }

  /** Whether our chain has moved so that this no longer holds. */
  isStale({ shared, lost }: Branch): boolean {
    const { pool } = this;
    return (
      (pool.view.head?.number ?? -1) < shared || lost.some(({ number, hash }) => pool.blockAt(number)?.hash === hash)
    );
  }

  private async find({ block, blockHash }: Cursor): Promise<Branch | null> {
    const { pool } = this;
    const head = pool.view.head?.number ?? -1;
    if (blockHash === '') return head >= block ? { shared: block, lost: [] } : null;
    const lost: LostBlock[] = [];
    for (let [number, hash] = [block, blockHash]; lost.length <= MAX_DEPTH && number >= 0; number--) {
      const ours = pool.blockAt(number)?.hash;
      if (ours === hash) return { shared: number, lost };
      let found = pool.cluster.lostBlock(hash) ?? null;
      if (found === null) {
        const canonical = await this.ask(this.hashes, number, (blocks) => blocks.hashAt(number));
        // The Ethereum node has it. Unless it is older than our memory, we are about to.
        if (canonical === hash) return ours === undefined && number < head ? { shared: number, lost } : null;
        // A block ahead of our chain is not lost, even if the Ethereum node has it already.
        if (canonical === null && lost.length === 0 && !pool.memory.hasSkipped(number)) return null;
        found = await this.ask(this.blocksByHash, hash, (blocks) => blocks.blockByHash(hash));
      }
      // On a chain whose numbers skip, a parent may be lower than was expected.
      if (found === null || found.number > number || (found.number < number && lost.length === 0)) return null;
      lost.unshift(found);
      const parent = pool.memory.parentOf(found);
      if (parent !== undefined) return { shared: parent.number, lost };
      [number, hash] = [found.number, found.parentHash];
    }
    return null;
  }

  private ask<Key extends string | number, Answer>(
    answers: LRUCache<Key, Promise<Answer | null>>,
    key: Key,
    question: (blocks: Blocks) => Promise<Answer | null>,
  ): Promise<Answer | null> {
    const known = answers.get(key);
    if (known !== undefined) return known;
    if (this.blocks === null || this.questions >= MAX_QUESTIONS) return Promise.reject(new Error('it cannot be asked'));
    this.questions++;
    const answer = question(this.blocks).finally(() => {
      this.questions--;
      void this.clock.pause(RETRY_AFTER / 2).then(() => answers.delete(key));
    });
    answers.set(key, answer);
    return answer;
  }
}
