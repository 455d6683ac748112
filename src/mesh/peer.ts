import type { Logger } from 'pino';
import { backOff } from '../common/back-off.js';
import { Budget } from './budget.js';
import { Claims } from './claims.js';
import type { Conduct } from './conduct.js';
import { messageOf, RequestError, WireError } from './errors.js';
import { ENTRIES_PER_MESSAGE, MAX_ANSWER_BYTES, REQUESTS_SENT } from './limits.js';
import { Pull } from './pull.js';
import { Recall, type RecallContext } from './recall.js';
import { Replica } from './replica.js';
import { decodeMessage, encodeMessage, type Heartbeat, type Message, type Request } from './wire.js';

/** The pause after a failure, doubled with each until we have caught up. */
const FIRST_RETRY = 250;
const LONGEST_RETRY = 4000;
/** The least time between two greetings, and between two pulls. Replays and lies can make us do either. */
const REPEAT_PAUSE = 1000;
/** While this many senders wait for our Ethereum node to check them, a catch-up slows to a step a second. */
const MAX_UNCHECKED = 5000;
const SLOW_STEP = 1000;
const TRICKLE = 100;
/** Failures before the operator is told. */
const FAILURES_WORTH_TELLING = 4;
/** The answers that bring a catch-up further. A peer that is stuck can still send heartbeats and refusals. */
const CATCH_UP_ANSWERS: readonly Message['kind'][] = ['page', 'bodies', 'told'];

export interface PeerContext extends RecallContext {
  readonly log: Logger;
  readonly conduct: Conduct;
  readonly peerTimeout: number;
  isHealthy(): boolean;
  /** A boot has gone that may have told others more than it told us. */
  onCutShort(): void;
  /** The first catch-up with a peer has got a step further. */
  onCatchUpAnswer(): void;
}

type Step = () => Promise<void>;

/** Keeps our copy of one peer's holdings true, by one step at a time: greet it, pull, fetch bodies, let it go. */
export class Peer {
  readonly claims: Claims;
  /** Null until the peer itself has told us its boot, which no replay can, and again once it has left. */
  replica: Replica | null = null;
  private mustGreet = true;
  private mustForget = false;
  /** Bodies that the pool asked for and that are not fetched yet: one request's worth. */
  private wanted: string[] = [];
  private justFetched = false;
  private isBusy = false;
  private isStopped = false;
  private failures = 0;
  private hasWarned = false;
  private readonly notBefore = { step: 0, greeting: 0, pull: 0, slowStep: 0 };
  private readonly budget = new Budget(REQUESTS_SENT);

  constructor(
    readonly id: string,
    private readonly context: PeerContext,
  ) {
    this.claims = new Claims(id, context.pool, context.surroundings);
  }

  /** Nothing of it is left, and nothing is under way. */
  get isGone(): boolean {
    const isResting = this.isBusy || this.context.runningTime() < this.notBefore.greeting;
    return this.replica === null && !this.mustGreet && !this.mustForget && !isResting;
  }

  /** We have yet to be in step with it for the first time, or to find that it does not answer. */
  get isNew(): boolean {
    return this.replica === null ? !this.isGone : !this.replica.hasBeenInStep;
  }

  /** Asks the peer which boot it is in. */
  greet(): void {
    this.mustGreet = true;
    this.work();
  }

  /** Its last batches may have been lost, or overtaken by the goodbye, so only `lastVersion` shows that we had them. */
  leave(reason: string, lastVersion = Infinity): void {
    const { replica } = this;
    if (replica !== null && !(replica.isInStep && replica.version >= lastVersion)) this.context.onCutShort();
    this.replica = null;
    this.mustGreet = false;
    this.wanted = [];
    if (replica === null) return;
    this.context.log.info({ peer: this.id, peerName: replica.status.name }, `A peer left the mesh: ${reason}`);
    this.mustForget = true;
    this.work();
  }

  /** Ends the work under way, and leaves the pool as it is. */
  stop(): void {
    this.isStopped = true;
    this.replica = null;
  }

  tick(): void {
    const { replica } = this;
    if (replica !== null) {
      const { peerTimeout, runningTime } = this.context;
      const now = runningTime();
      const silence = now - replica.heardAt;
      replica.tick(now);
      // A tick is no sign of life, so it counts only if it has brought us further.
      if (replica.version > (this.context.heard.of(replica.status.boot)?.version ?? 0)) this.noteProgress();
      if (silence >= peerTimeout) this.leave('it fell silent');
      else if (silence >= peerTimeout / 2) this.mustGreet = true;
      else if (replica.takeIfStale(now, peerTimeout)) this.mustForget = true;
    }
    this.work();
  }

  /** Records how much of what the peer has told we now know. */
  noteProgress(): void {
    const { replica } = this;
    if (!replica?.isInStep) return;
    replica.hasBeenInStep = true;
    if (replica.recall && replica.version > 0) {
      const { boot, began = 0 } = replica.status;
      this.context.heard.level({ peer: this.id, boot, version: replica.version, began });
    }
  }

  private work(): void {
    const step = this.isBusy || this.isStopped ? null : this.nextStep();
    if (step === null) return;
    this.isBusy = true;
    void this.take(step);
  }

  private async take(step: Step): Promise<void> {
    try {
      await step();
      this.succeed();
    } catch (error) {
      this.fail(error);
    }
    this.noteProgress();
    await this.context.surroundings.pause();
    this.isBusy = false;
    this.work();
  }

  private nextStep(): Step | null {
    if (this.mustForget) return () => this.forget();
    const { pool, runningTime } = this.context;
    const { replica, notBefore } = this;
    const now = runningTime();
    if (now < notBefore.step || !this.budget.isOpen(now)) return null;
    if (this.mustGreet && now >= notBefore.greeting) return () => this.confirmBoot();
    if (replica === null || (pool.unchecked > MAX_UNCHECKED && now < notBefore.slowStep)) return null;
    const step = this.nextCatchUpStep(replica, now);
    if (step !== null) notBefore.slowStep = now + SLOW_STEP;
    return step;
  }

  /** Bodies come before the next page, so that few holdings wait without one. */
  private nextCatchUpStep(replica: Replica, now: number): Step | null {
    if (this.wanted.length === 0) {
      const { pool, surroundings } = this.context;
      const wanted = pool.takeWanted(this.id, ENTRIES_PER_MESSAGE, surroundings.now());
      this.wanted = wanted.hashes;
      replica.needsPull ||= wanted.everything;
    }
    const pullStep = this.nextPullStep(replica, now);
    // A few bodies wait for every other step, or a steady trickle of them would starve the pull.
    const isTrickle = this.justFetched && this.wanted.length < TRICKLE;
    this.justFetched = this.wanted.length > 0 && !(isTrickle && pullStep !== null);
    return this.justFetched ? () => this.fetchBodies(replica) : pullStep;
  }

  private nextPullStep(replica: Replica, now: number): Step | null {
    const { pull } = replica;
    if (pull !== null) return pull.hasAllPages ? async () => this.sweep(replica, pull) : () => this.page(replica, pull);
    if (replica.needsPull) return now >= this.notBefore.pull ? () => this.beginPull(replica) : null;
    const { recall } = replica;
    const ask = (request: Request) => this.ask(request, replica);
    if (recall?.needsBodies) return () => recall.fetchBodies(ask);
    return recall?.needsPage && this.mayRecall() ? () => recall.readPage(ask) : null;
  }

  /**
   * Not while our own pool is loading, or much of it would be fetched as if nobody held it. A sick Ethereum node is not
   * waited for, since our subscribers meanwhile miss drops that peers have told, and peers must learn of that.
   */
  private mayRecall(): boolean {
    const { pool, isHealthy } = this.context;
    return isHealthy() || (!pool.isOnline && pool.view.head !== null);
  }

  private async confirmBoot(): Promise<void> {
    this.mustGreet = false;
    this.notBefore.greeting = this.context.runningTime() + REPEAT_PAUSE;
    await this.askHeartbeat();
  }

  private async askHeartbeat(): Promise<Heartbeat> {
    const before = this.replica;
    const answer = await this.ask({ kind: 'get-heartbeat' }, before);
    if (answer?.kind !== 'heartbeat') throw new RequestError('it did not say who it is');
    const now = this.context.runningTime();
    if (before?.status.boot === answer.boot) {
      before.beat(answer, now);
    } else {
      const news = before === null ? 'A peer joined the mesh' : 'A peer restarted';
      this.context.log.info({ peer: this.id, peerName: answer.name }, news);
      if (before !== null) this.context.onCutShort();
      const recall = answer.covers === undefined ? null : new Recall(this.id, answer.boot, this.context);
      this.replica = new Replica(this.claims, recall, answer, now);
    }
    return answer;
  }

  private async beginPull(replica: Replica): Promise<void> {
    const { seq, covers = -1 } = await this.askHeartbeat();
    if (this.replica !== replica) return;
    replica.needsPull = false;
    if (replica.recall !== null) replica.recall.isOwed = true;
    replica.pulled = covers;
    replica.inbox.skipTo(seq);
    replica.pull = new Pull(this.claims, this.context.runningTime());
    await replica.pull.prepare();
  }

  private async page(replica: Replica, pull: Pull): Promise<void> {
    try {
      await pull.readPage(async (cursor) => {
        const answer = await this.ask({ kind: 'get-page', cursor }, replica);
        if (answer?.kind === 'page' && answer.boot === replica.status.boot) return answer;
        throw new RequestError('it broke off a pull');
      });
    } catch (error) {
      replica.pull = null;
      replica.needsPull = true;
      throw error;
    }
  }

  private sweep(replica: Replica, pull: Pull): void {
    const gone = pull.takeGone();
    const { head } = replica.status;
    // Left over from an earlier boot, a holding was not seen to leave: its fate is unknown.
    if (!replica.hasCaughtUp || head === null) this.claims.lose(gone);
    else this.claims.withdraw(gone.map((hash) => ({ hash, head })));
    if (gone.length > 0) return;
    const now = this.context.runningTime();
    this.notBefore.pull = now + Math.max(REPEAT_PAUSE, now - pull.startedAt);
    replica.pull = null;
    replica.hasCaughtUp = true;
  }

  private async fetchBodies(replica: Replica): Promise<void> {
    const { pool, verifier, conduct } = this.context;
    const hashes = this.wanted.splice(0);
    const answer = await this.ask({ kind: 'get-bodies', hashes }, replica);
    if (answer?.kind !== 'bodies') throw new RequestError('it refused to send bodies');
    const { txs, forged } = await verifier.verify(answer.bodies.filter(({ hash }) => pool.holds(this.id, hash)));
    if (this.replica !== replica) return;
    if (answer.covered > 0) this.wanted = hashes.slice(answer.covered);
    this.claims.supply(txs.values());
    pool.cluster.stopAwaiting(this.id, hashes.slice(0, answer.covered));
    this.claims.lose([...forged.keys()]);
    const [reason] = forged.values();
    if (reason !== undefined) conduct.blame(this.id, `it sent a false transaction: ${reason}`);
  }

  private async forget(): Promise<void> {
    this.mustForget = false;
    for await (const hashes of this.claims.slices()) this.claims.lose(hashes);
  }

  /** Fails if the peer left meanwhile, so that a late answer brings nothing back. */
  private async ask(request: Request, replica: Replica | null): Promise<Message | null> {
    const { surroundings, conduct, runningTime } = this.context;
    this.budget.spend(1, runningTime());
    const answer = await surroundings.request(this.id, encodeMessage(request));
    if (this.isStopped || this.replica !== replica || conduct.isCutOff(this.id)) throw new RequestError('it has left');
    const message = decodeMessage(answer, MAX_ANSWER_BYTES);
    if (this.isNew && message !== null && CATCH_UP_ANSWERS.includes(message.kind)) this.context.onCatchUpAnswer();
    return message;
  }

  /** One good step proves nothing while a pull is owed: its first may always work, and its second never. */
  private succeed(): void {
    const { replica } = this;
    if (replica !== null && (replica.needsPull || replica.pull !== null || replica.recall?.needsPage)) return;
    if (this.hasWarned && replica !== null) this.context.log.info({ peer: this.id }, 'Caught up with a peer');
    this.failures = 0;
    this.hasWarned = false;
  }

  private fail(error: unknown): void {
    const { log, conduct, runningTime } = this.context;
    if (error instanceof WireError) conduct.blame(this.id, error.message);
    this.notBefore.step = runningTime() + backOff(this.failures + 1, FIRST_RETRY, LONGEST_RETRY, 0);
    const isNews = ++this.failures >= FAILURES_WORTH_TELLING && this.replica !== null && !this.hasWarned;
    this.hasWarned ||= isNews;
    log[isNews ? 'warn' : 'debug'](
      { peer: this.id },
      `Cannot catch up with a peer, and will keep trying: ${messageOf(error)}`,
    );
  }
}
