import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { Block, Head } from '../../pool/index.js';
import type { Context } from '../context.js';
import { codeOf, messageOf, RpcError } from '../rpc/index.js';
import type { BlockReader } from './block-reader.js';
import { type Fork, unlinked } from './fork.js';
import { firstHeaderFrom, headerByHash, insist, isAbsent, isPruned, lowestKept } from './header-lookups.js';
import type { Header } from './headers.js';
import type { Reloader } from './reloader.js';
import { checkHeaders, checkTransactions } from './unverified.js';

/** Over a day of mainnet. After a longer outage the older blocks are skipped, which subscribers are told as a gap. */
const MAX_CATCH_UP = 8_192;
/** How far a node that remembers nothing reads back towards the finalized block. */
const MAX_BACKFILL = 1_024;
const BLOCKS_IN_FLIGHT = 4;
const PROGRESS_EVERY = 100;
/** One server behind a load balancer may lack a block that another has, so it is given up only after so many tries. */
const TRIES = { ifPruned: 3, ifAbsent: 10, ifFailing: 120 };
/** It usually passes, and says nothing of the block. */
const INTERNAL_ERROR = -32603;
/** Every client keeps this many blocks, so a missing one among them has not been pruned, and is waited for. */
const ALWAYS_KEPT = 128;

export interface ImporterOptions {
  /** The head when the Ethereum node first answered. Earlier blocks that we have not applied are old news. */
  readonly firstHead: number | null;
  readonly maxCatchUp?: number;
  readonly onBlock: () => void;
  /** `isReset` if final blocks are lost, or all that we had. */
  readonly onRewind: (isReset: boolean) => void;
  /** Something has happened that a subscriber or an operator must not miss. */
  readonly report: (topic: 'finality' | 'gap', sentence: string) => void;
}

interface Wanted {
  readonly number: number;
  readonly hash?: string;
}

/** The next blocks to read together, with their hashes where those are known. */
function blocksFrom(next: number, tip: Header, path: readonly Header[]): Wanted[] {
  const known = path.filter(({ number }) => number >= next);
  if (known.length > 0) return known.slice(0, BLOCKS_IN_FLIGHT);
  const length = Math.min(BLOCKS_IN_FLIGHT, tip.number - next + 1);
  return Array.from({ length }, (_, i) => (next + i === tip.number ? tip : { number: next + i }));
}

/** Reads blocks in order and applies them: from the start, from a fork, and across what the Ethereum node lacks. */
export class BlockImporter {
  /** Blocks below this are read only so that their finality or their loss can be told. */
  private newsFrom = -1;
  private missing = { number: -1, tries: 0 };

  constructor(
    private readonly context: Context,
    private readonly blocks: Pick<BlockReader, 'read'>,
    private readonly reloader: Reloader,
    private readonly options: ImporterOptions,
  ) {}

  /** Starts just above the `final` block, since other nodes have told of the later ones and their finality is owed. */
  async begin(tip: Header, final: number, hasFailed: boolean): Promise<void> {
    const { pool, log } = this.context;
    this.newsFrom = Math.min(tip.number, this.options.firstHead ?? tip.number);
    const number = Math.min(Math.max(Math.max(0, final) + 1, tip.number - MAX_BACKFILL + 1), this.newsFrom);
    try {
      await this.advance(number, null, tip);
    } catch (error) {
      if (pool.view.head !== null || number === this.newsFrom || !(isAbsent(error) || hasFailed)) throw error;
      log.warn(`Starting at block ${this.newsFrom}, since block ${number} cannot be read: ${messageOf(error)}`);
      await this.advance(this.newsFrom, null, tip);
    }
  }

  /** Applies the blocks from `fork` to `tip`, or without one, from our head. */
  async importFrom(fork: Fork | null, head: Head, tip: Header): Promise<void> {
    if (fork === null) await this.advance(head.number + 1, head.hash, tip);
    else await this.advance(fork.first.number, fork.first.parentHash, tip, fork);
  }

  /** If the chain changes meanwhile it throws, and the next round goes on. A null `parentHash` is not checked. */
  private async advance(from: number, parent: string | null, tip: Header, fork?: Fork): Promise<void> {
    const { log, archive } = this.context;
    const { maxCatchUp = MAX_CATCH_UP } = this.options;
    const path = fork?.path ?? [];
    let [next, parentHash, kept] = [from, parent, fork?.kept ?? Infinity];
    while (next <= tip.number) {
      if (next > from && tip.number - next >= maxCatchUp) {
        [next, parentHash] = [this.skip(next, tip.number - maxCatchUp + 1, 'too many were missed'), null];
      }
      const wanted = blocksFrom(next, tip, path);
      for (const [i, read] of (await Promise.allSettled(wanted.map((block) => this.read(block)))).entries()) {
        next = wanted[i]?.number ?? next;
        if (read.status === 'rejected' || read.value.number !== next) {
          const error = read.status === 'rejected' ? read.reason : unlinked(next);
          [next, parentHash] = await this.passMissing(next, parentHash, tip, error);
          break;
        }
        const block = read.value;
        if (parentHash !== null && block.parentHash !== parentHash) throw unlinked(next);
        await this.apply(block, kept);
        kept = Infinity;
        [next, parentHash] = [next + 1, block.hash];
        const left = tip.number - block.number;
        if (left > 0 && left % PROGRESS_EVERY === 0) log.info({ block: block.number, left }, 'Catching up on blocks');
        await yieldToLoop();
        await archive.whenRoom();
      }
    }
  }

  private async read({ number, hash }: Wanted): Promise<Block> {
    const block = await insist(() => this.blocks.read(number));
    return hash === undefined || block.hash === hash ? block : insist(() => this.blocks.read(hash));
  }

  /** The rewind comes only once `block` is in hand, so a failed fetch changes nothing. */
  private async apply(block: Block, kept: number): Promise<void> {
    const { pool } = this.context;
    // One odd reply can bring us here for a block that we have, and that is no reorg.
    if (pool.blockAt(block.number)?.hash !== block.hash) {
      await this.rewind(kept, block);
      this.options.onBlock();
      pool.applyBlock(block, Date.now(), block.number < this.newsFrom);
    }
    if (block.number >= this.newsFrom) this.newsFrom = -1;
  }

  private async rewind(kept: number, block: Header): Promise<void> {
    const { pool, log } = this.context;
    const { head, finalized } = pool.view;
    if (head === null || head.number <= kept) return;
    if (kept >= 0) log.info({ depth: head.number - kept, from: block.number }, 'The chain was reorganized');
    else log.warn({ from: head.number, to: block.number }, 'The chain shares no remembered block with the one before');
    if (kept < finalized) {
      const causes = 'The chain may have been reset, or Confirmations may be too low.';
      const blocks = `Blocks ${kept + 1} to ${finalized}`;
      this.options.report('finality', `${blocks} were told as final, and have been replaced. ${causes}`);
    }
    this.options.onRewind(kept < Math.max(finalized, 0));
    await this.reloader.reloadAbove(kept);
    pool.rewind(kept, Date.now());
  }

  /** Where to go on from if block `number` was never made, or has been pruned. Otherwise it throws `error`. */
  private async passMissing(
    number: number,
    parentHash: string | null,
    tip: Header,
    error: unknown,
  ): Promise<[number, string | null]> {
    const { pool, rpc, consistency } = this.context;
    const isUnreadable = error instanceof RpcError && error.fault === 'unreadable';
    if (number === tip.number || !(isAbsent(error) || isUnreadable)) throw error;
    // On a chain whose numbers skip, the next block's parent proves that nothing is between the two.
    const after = isPruned(error) ? null : await firstHeaderFrom(rpc, number, tip);
    if (after?.number === number) throw error;
    if (after !== null && (await this.isFirstFrom(number, after, parentHash))) return [after.number, parentHash];

    const head = pool.view.head?.number ?? null;
    if (head === null && number < this.newsFrom) throw error;
    this.missing = { number, tries: this.missing.number === number ? this.missing.tries + 1 : 1 };
    const mayBePruned = !head || tip.number - number >= ALWAYS_KEPT;
    const { maxCatchUp = MAX_CATCH_UP } = this.options;
    const least = codeOf(error) === INTERNAL_ERROR ? TRIES.ifFailing : TRIES.ifAbsent;
    const proof = Math.max(least, consistency.proof(least, performance.now()).times);
    const tries = isPruned(error) ? TRIES.ifPruned : proof;
    if (this.missing.tries < tries || !(isPruned(error) || mayBePruned)) throw error;
    const lowest = Math.max(await lowestKept(rpc, number, tip), tip.number - maxCatchUp + 1);
    await this.settleUnlinked(tip);
    return [this.skip(number, lowest, `the Ethereum node does not have them (${messageOf(error)})`), null];
  }

  /** Takes back those of our blocks that are shown to be lost, and gives no verdict for those that nothing shows. */
  private async settleUnlinked(tip: Header): Promise<void> {
    const byHeaders = await checkHeaders(this.context);
    await this.reloader.reloadAbove(byHeaders.standing);
    const { standing, lost } = await checkTransactions(this.context, byHeaders, tip.number);
    if (lost < Infinity) await this.rewind(lost - 1, tip);
    this.context.pool.memory.giveUpAbove(standing, Date.now());
  }

  private async isFirstFrom(number: number, block: Header, parentHash: string | null): Promise<boolean> {
    if (parentHash !== null) return block.parentHash === parentHash;
    return ((await headerByHash(this.context.rpc, block.parentHash))?.number ?? number) < number;
  }

  private skip(from: number, to: number, cause: string): number {
    this.context.pool.memory.noteSkipped(to - 1, Date.now());
    this.options.report('gap', `Blocks ${from} to ${to - 1} were skipped, since ${cause}.`);
    return to;
  }
}
