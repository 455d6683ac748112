import type { Projection, Projector } from '../blocks/index.js';
import type { Block, Changes, Head, Pool, View } from '../pool/index.js';
import { type Advice, advise, hitRateOf, type Score, scoreOf } from './advice.js';
import { BlockSeries } from './block-series.js';
import { type BlockTips, floorOfBlock, floorOfTips } from './floor.js';
import { askedBy, type Forecast, Forecaster } from './forecast.js';
import { type Inclusions, InclusionTrials, inclusionRateOf } from './inclusion.js';
import type { Anchor, FeeRecord } from './record.js';
import { Wait } from './wait.js';

export interface FeeLevel {
  /** The chance, in percent, of making the next block. */
  readonly confidence: number;
  readonly maxPriorityFeePerGas: bigint;
  readonly maxFeePerGas: bigint;
  /** From 0 to 1, over the blocks scored. */
  readonly hitRate: number | null;
  /** From 0 to 1, over the transactions that tipped about this much. */
  readonly inclusionRate: number | null;
}

export interface FeeEstimate {
  readonly nextBaseFee: bigint;
  readonly blocksScored: number;
  readonly levels: readonly FeeLevel[];
}

export type FollowedPool = Pick<Pool, 'view' | 'subscribe'>;

interface FeesOptions {
  readonly pool: FollowedPool;
  readonly projector: Pick<Projector, 'current' | 'subscribe'>;
  /** Whether the view has stood at this block with its pool loaded, while the Ethereum node had no later one. */
  readonly wasWatching?: (hash: string) => boolean;
  /** Milliseconds on a clock that never goes back. */
  readonly now?: () => number;
}

/**
 * Fee advice that keeps its own score. The advice is worked out as blocks and projections come and never when it is
 * asked for, so what a block is scored against is exactly what callers were given.
 */
export class Fees {
  readonly #view: View;
  readonly #projector: FeesOptions['projector'];
  readonly #wasWatching: (hash: string) => boolean;
  readonly #now: () => number;
  readonly #forecaster = new Forecaster();
  readonly #scores = new BlockSeries<Score>();
  readonly #inclusions = new BlockSeries<Inclusions>();
  readonly #anchors = new BlockSeries<Anchor>();
  #wait: Wait;
  /** Null unless the wait began with a new block. After a restart or a rewind, the next one may be mined already. */
  #trials: InclusionTrials | null = null;

  constructor({ pool, projector, wasWatching = () => true, now = () => performance.now() }: FeesOptions) {
    this.#view = pool.view;
    this.#projector = projector;
    this.#wasWatching = wasWatching;
    this.#now = now;
    this.#wait = new Wait(pool.view.head, this.#advise(pool.view.head), now());
    pool.subscribe((changes) => this.#follow(changes));
    projector.subscribe((projection) => this.#takeUp(projection));
  }

  estimate(): FeeEstimate {
    // With no base fee known, any fee cap could be too low.
    if (this.#wait.head === null) return { nextBaseFee: 0n, blocksScored: 0, levels: [] };
    const { nextBaseFee } = this.#wait.head;
    const levels = this.#wait.advice.levels.map(({ confidence, tip }, level) => ({
      confidence,
      maxPriorityFeePerGas: BigInt(tip),
      // Twice the base fee outlasts five more full blocks, and what is not needed is not charged.
      maxFeePerGas: 2n * nextBaseFee + BigInt(tip),
      hitRate: hitRateOf(this.#scores.rows, confidence),
      inclusionRate: inclusionRateOf(this.#inclusions.rows, level),
    }));
    return { nextBaseFee, blocksScored: this.#scores.rows.length, levels };
  }

  /** Learns from blocks that it has not read. They are not scored, since nobody was advised on them. */
  seed(blocks: readonly BlockTips[]): void {
    const known = new Set(this.#forecaster.floors.map(({ number }) => number));
    const floors = blocks.filter(({ number }) => !known.has(number)).flatMap((block) => floorOfTips(block) ?? []);
    this.#forecaster.merge(floors.map((floor) => ({ ...floor, crowdedAt: null })));
    this.#afterMerge();
  }

  /** Good until the next block. */
  get record(): FeeRecord {
    const [anchors, scores, inclusions] = [this.#anchors.rows, this.#scores.rows, this.#inclusions.rows];
    return { anchors, floors: this.#forecaster.floors, scores, inclusions };
  }

  /** Adds an earlier run's record of this chain. */
  restore({ anchors, floors, scores, inclusions }: FeeRecord): void {
    this.#anchors.merge(anchors);
    this.#forecaster.merge(floors);
    this.#scores.merge(scores);
    this.#inclusions.merge(inclusions);
    this.#afterMerge();
  }

  #afterMerge(): void {
    const { head } = this.#wait;
    this.#forgetAbove(head?.number ?? -1);
    this.#wait.offer(this.#advise(head), this.#now());
  }

  #follow({ block, head, events, isBackfill }: Changes): void {
    const now = this.#now();
    if (head?.hash !== this.#wait.head?.hash) {
      if (block === null) this.#forgetAbove(head?.number ?? -1);
      else this.#learn(block, now);
      this.#wait = new Wait(head, this.#advise(head), now);
      this.#trials = block === null || isBackfill ? null : new InclusionTrials(this.#view, block);
    }
    this.#trials?.enter(events, this.#wait.advice, now);
  }

  #takeUp(projection: Projection): void {
    const { head, advice } = this.#wait;
    // The projector may hear of a block before we do.
    if (projection.head.hash !== head?.hash) return;
    const forecast = this.#forecast(head);
    if (forecast.floor === advice.forecast.floor && forecast.isCrowded === advice.forecast.isCrowded) return;
    this.#wait.offer(this.#advise(head, forecast), this.#now());
  }

  #learn(block: Block, now: number): void {
    const { number, hash } = block;
    this.#forgetAbove(number - 1);
    this.#anchors.add({ number, hash });
    const halfway = this.#trials && this.#wasWatching(block.parentHash) ? this.#wait.halfwayTo(block, now) : null;
    const inclusions = halfway && this.#trials?.judge(block, halfway.at);
    if (inclusions) this.#inclusions.add(inclusions);

    const floor = floorOfBlock(block);
    if (floor === null) return;
    const advice = halfway?.advice;
    this.#forecaster.add({ ...floor, crowdedAt: advice?.forecast.isCrowded ? advice.forecast.floor : null });
    if (advice !== undefined) this.#scores.add(scoreOf(advice, number, askedBy(floor, advice.forecast.floor)));
  }

  #forgetAbove(number: number): void {
    for (const part of [this.#anchors, this.#forecaster, this.#scores, this.#inclusions]) part.forgetAbove(number);
  }

  /** Just after a block the projection may still be its parent's, whose second block is then the next one. */
  #forecast(head: Head | null): Forecast {
    const [blocks, next] = [this.#projector.current?.blocks ?? [], numberAfter(head)];
    return this.#forecaster.forecast(
      next,
      blocks.find(({ number }) => number === next),
    );
  }

  #advise(head: Head | null, forecast = this.#forecast(head)): Advice {
    return advise(forecast, this.#forecaster.evidenceFor(numberAfter(head), forecast), this.#scores.rows);
  }
}

const numberAfter = (head: Head | null): number => (head?.number ?? -1) + 1;
