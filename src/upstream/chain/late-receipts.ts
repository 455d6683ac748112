import { setImmediate as yieldToLoop } from 'node:timers/promises';
import type { BlockRef, Changes, Inclusion, TxState } from '../../pool/index.js';
import type { Context } from '../context.js';
import { finalityWaitOf, isPartial, NO_RECEIPT, timeOf } from '../lookups.js';
import { Loop, PROMPTLY } from '../loop.js';
import { messageOf } from '../rpc/index.js';
import type { Outcomes, Receipts } from './receipts.js';

/** Single receipts are asked for at this rate at most, and only a few at a time after a try that gave nothing. */
const SINGLES_PER_SECOND = 100;
const SINGLES_TO_PROBE = 4;
/** The wait between tries is a quarter of the time that has passed, within these. */
const RETRY = { first: 100, whileFinalityWaits: 2_000, longest: 300_000 };
const GIVE_UP_AFTER = 3_600_000;
/** Past this, the oldest is given up. */
const MAX_BLOCKS = 1_024;

/** A block of which something is missing. */
interface Owed extends BlockRef {
  readonly since: number;
  hashes: Set<string>;
  holdsFinalityUntil: number;
  dueAt: number;
  wasFruitless: boolean;
}

type Mined = Pick<TxState, 'tx' | 'inclusion'>;

const LACKS = { receipt: isPartial, time: ({ time }: Inclusion): boolean => time === null };

/** Asks again for the receipts and block times that mined transactions lack, and has the pool fill them in. */
export class LateReceipts {
  /** Resolves once it knows what an earlier run left missing. */
  readonly ready: Promise<void>;
  /** By block hash, oldest first. */
  private readonly owed = new Map<string, Owed>();
  private readonly loop: Loop;
  private singlesFrom = 0;

  /** `afterRound` is called whenever `firstAwaited` may have risen. */
  constructor(
    private readonly context: Context,
    private readonly receipts: Receipts,
    private readonly afterRound: () => Promise<void>,
  ) {
    const { pool, log, signal } = context;
    const onFailure = (error: unknown) => log.debug(`Finality cannot be told yet: ${messageOf(error)}`);
    this.loop = new Loop({ period: PROMPTLY, signal, round: () => this.round(), onFailure });
    const unsubscribe = pool.subscribe((changes) => this.review(changes));
    signal.addEventListener('abort', unsubscribe, { once: true });
    this.ready = this.noteRestored();
    void this.ready.then(() => this.loop.run());
  }

  /** The lowest block whose finality should wait for a receipt, or Infinity. */
  firstAwaited(): number {
    if (!this.receipts.areOffered) return Infinity;
    const { view } = this.context.pool;
    let first = Infinity;
    for (const owed of this.owed.values()) {
      const { blockNumber, holdsFinalityUntil } = owed;
      const mayWait = blockNumber > view.finalized && blockNumber < first && Date.now() < holdsFinalityUntil;
      if (mayWait && this.lacking(owed, 'receipt').length > 0) first = blockNumber;
    }
    return first;
  }

  private review({ block, events }: Changes): void {
    for (const mined of block?.txs ?? []) this.note(mined);
    // These were found by hash.
    if (block === null) for (const { kind, state } of events) if (kind === 'CONFIRMED') this.note(state);
  }

  private async noteRestored(): Promise<void> {
    for (const page of this.context.pool.memory.txs()) {
      for (const { state } of page) this.note(state);
      await yieldToLoop();
    }
  }

  private note({ tx, inclusion }: Mined): void {
    if (inclusion === null || !(LACKS.receipt(inclusion) || LACKS.time(inclusion))) return;
    const { blockNumber, blockHash } = inclusion;
    const now = Date.now();
    const owed = this.owed.get(blockHash) ?? {
      ...{ blockNumber, blockHash, since: now, hashes: new Set<string>(), wasFruitless: false },
      holdsFinalityUntil: now + finalityWaitOf(this.context),
      dueAt: now + RETRY.first,
    };
    owed.hashes.add(tx.hash);
    this.owed.set(blockHash, owed);
    const [oldest] = this.owed.keys();
    if (oldest !== undefined && this.owed.size > MAX_BLOCKS) this.owed.delete(oldest);
    this.loop.wake();
  }

  private async round(): Promise<number> {
    const { problems } = this.context;
    const now = Date.now();
    const isDown = problems.has('rpc', 'chainId', 'syncing');
    let next: Owed | undefined;
    for (const owed of this.owed.values()) {
      // The receipts are not to blame for an outage.
      if (isDown && now < owed.holdsFinalityUntil) owed.holdsFinalityUntil = now + finalityWaitOf(this.context);
      if (now - owed.since > GIVE_UP_AFTER) this.owed.delete(owed.blockHash);
      else if (!this.receipts.isFetching(owed.blockHash) && owed.dueAt < (next?.dueAt ?? Infinity)) next = owed;
    }
    const wait = isDown || next === undefined ? PROMPTLY : Math.max(next.dueAt, this.singlesFrom) - now;
    if (next !== undefined && wait <= 0) await this.retry(next);
    this.report();
    await this.afterRound();
    return Math.max(0, Math.min(wait, this.owed.size > 0 && next === undefined ? RETRY.first : PROMPTLY));
  }

  private async retry(owed: Owed): Promise<void> {
    const { pool, rpc, signal } = this.context;
    const { blockHash } = owed;
    const countLacking = () => this.lacking(owed, 'receipt').length + this.lacking(owed, 'time').length;
    const before = countLacking();
    const singles = this.lacking(owed, 'receipt').slice(0, owed.wasFruitless ? SINGLES_TO_PROBE : SINGLES_PER_SECOND);
    const needsTime = this.lacking(owed, 'time').length > 0;
    const outcomes: Outcomes = new Map();
    const [[block]] = await Promise.all([
      rpc.batch(needsTime ? [['eth_getBlockByHash', blockHash, false]] : []),
      singles.length > 0 && this.receipts.fetch(blockHash, singles, outcomes),
    ]);
    if (signal.aborted) return;
    const time = timeOf(block, blockHash);
    const facts = [...owed.hashes].map((hash) => ({ hash, blockHash, time, ...(outcomes.get(hash) ?? NO_RECEIPT) }));
    const now = Date.now();
    if (outcomes.size > 0 || time !== null) pool.memory.fillIn(facts, now);

    // Those just tried go to the back, so that one that never comes does not hide the rest.
    for (const hash of singles) if (owed.hashes.delete(hash)) owed.hashes.add(hash);
    const left = countLacking();
    if (left === 0) this.owed.delete(blockHash);
    owed.wasFruitless = left === before;
    const longest = now < owed.holdsFinalityUntil ? RETRY.whileFinalityWaits : RETRY.longest;
    owed.dueAt = now + (owed.wasFruitless ? Math.min(Math.max((now - owed.since) / 4, RETRY.first), longest) : 0);
    this.singlesFrom = now + (outcomes.size > singles.length ? 0 : (1000 * singles.length) / SINGLES_PER_SECOND);
  }

  /** Leaves out what has been filled in, taken back by a reorg, or let go from memory. */
  private lacking({ hashes, blockHash }: Owed, part: keyof typeof LACKS): string[] {
    return [...hashes].filter((hash) => {
      const inclusion = this.context.pool.view.get(hash)?.inclusion;
      return inclusion?.blockHash === blockHash && LACKS[part](inclusion);
    });
  }

  private report(): void {
    const { problems } = this.context;
    const isOverdue = (owed: Owed) =>
      owed.wasFruitless && Date.now() >= owed.holdsFinalityUntil && this.lacking(owed, 'receipt').length > 0;
    const overdue = [...this.owed.values()].find(isOverdue);
    if (overdue === undefined) problems.clear('receipts');
    else {
      const sentence = `The Ethereum node does not give all the receipts of block ${overdue.blockNumber}`;
      problems.raiseUnlessDown(
        'receipts',
        `${sentence}, so some transactions are told with success null and without their token transfers.`,
      );
    }
  }
}
