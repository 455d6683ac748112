import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../common/errors.js';
import { formatTime } from '../common/formats.js';
import { InputError } from '../events/index.js';
import type { Lease, StoredWebhook, Watch } from '../watch/index.js';
import { interestOf } from './definition.js';
import { Dispatcher } from './dispatcher.js';
import { EventSource, type SourceParts, timeOf } from './event-source.js';
import type { Limits } from './limits.js';
import { earliestTimeOf, type Gap } from './message.js';
import type { Queued } from './outbox.js';
import { formatProgress, type Progress, parseProgress } from './progress.js';
import { Receiver } from './receiver.js';
import { StoredOutbox } from './stored-outbox.js';
import type { TargetGuard } from './target-guard.js';

export interface Counts {
  delivered: number;
  failed: number;
  gaps: number;
}

export interface SenderParts extends SourceParts {
  readonly watch: Watch;
  readonly guard: TargetGuard;
  readonly log: Logger;
  readonly limits: Limits;
  /** How long an event that cannot be delivered is tried. */
  readonly retention: number;
  /** Another node may be able to go on from a cursor that this one refuses. */
  readonly hasStandIns: boolean;
  /** Told how old each message was when its receiver accepted it. */
  readonly onDelivered?: (webhook: string, seconds: number) => void;
}

/**
 * Sends one webhook for as long as it has the lease. Messages are stored, with the cursor after them, before they are
 * sent. So the next sender knows all that the receiver may have been told, and can take it back after a reorg.
 */
export class WebhookSender {
  /** Resolves once it has stopped, with whether it left a refused cursor to the other nodes. */
  readonly ended: Promise<boolean>;
  private readonly outbox: StoredOutbox;
  private readonly dispatcher: Dispatcher;
  private progress: Progress;
  private source: EventSource | null = null;
  /** Why there is no source. */
  private obstacle: string | null = null;
  private webhook: StoredWebhook;
  private rewoundAt: number | null = null;
  /** By `performance.now`, which goes on while the process is frozen. */
  private committedAt = -Infinity;
  private takenAt = -Infinity;
  private tidiedAt = -Infinity;
  /** Each is called after the next commit, which brings the webhook's latest definition. */
  private readonly refreshers: (() => void)[] = [];
  private isStopping = false;
  private isWoken = false;
  private onWake = (): void => {};

  constructor(
    private readonly parts: SenderParts,
    private readonly lease: Lease,
    webhook: StoredWebhook,
    private readonly counts: Counts,
    chainId: string,
  ) {
    this.webhook = webhook;
    this.progress = { ...parseProgress(webhook.progress), chainId };
    this.outbox = new StoredOutbox(parts.limits);
    this.dispatcher = new Dispatcher(this.outbox.queue, {
      maySend: () => !this.isGone && performance.now() < this.committedAt + parts.limits.leaseTime,
      onDelivered: (message, passed) => {
        counts.delivered++;
        parts.onDelivered?.(webhook.name, (Date.now() - message.at) / 1000);
        this.outbox.forget([message]);
        this.giveUp(passed, 'The receiver kept refusing an event, and took a later one of the same transaction.');
        this.wake();
      },
      onFailed: ({ isGone }) => {
        counts.failed++;
        if (isGone) this.progress = { ...this.progress, goneAt: this.webhook.revision };
        if (isGone || this.progress.error === null) this.wake();
      },
    });
    this.ended = this.run();
  }

  get revision(): number {
    return this.webhook.revision;
  }

  /** Resolves once it has the definition that is now stored, or has stopped. */
  async refresh(): Promise<void> {
    this.wake();
    await Promise.race([this.ended, new Promise<void>((resolve) => this.refreshers.push(resolve))]);
  }

  private readonly wake = (): void => {
    this.isWoken = true;
    this.onWake();
  };

  async stop(): Promise<void> {
    this.isStopping = true;
    this.wake();
    await this.ended;
  }

  private get isGone(): boolean {
    return this.progress.goneAt === this.webhook.revision;
  }

  private async run(): Promise<boolean> {
    const { watch, guard, limits, log } = this.parts;
    const { name } = this.lease;
    const unsubscribe = watch.lists.onDeleted((list) => this.source?.listName === list && this.closeSource());
    try {
      if (!this.outbox.load(await watch.webhooks.outbox(name))) {
        const { since: from } = this.progress;
        this.report({ from, to: Date.now(), reason: 'Some stored messages could not be read.', hashes: [] });
      }
      this.dispatcher.use(new Receiver(this.webhook, guard, limits));
      while (!this.isStopping) {
        this.isWoken = false;
        await this.take();
        if (this.isPassingOn()) break;
        if (this.isCommitDue() && !(await this.commit())) return false;
        await this.pause();
      }
      await this.dispatcher.stop(limits.stopTime);
      if (await this.commit()) await watch.webhooks.release(this.lease);
      return !this.isStopping;
    } catch (error) {
      log.warn({ webhook: name }, `The webhook is held up: ${messageOf(error)}`);
      return false;
    } finally {
      unsubscribe();
      this.closeSource();
      await this.dispatcher.stop(0);
    }
  }

  private async take(): Promise<void> {
    const { limits, retention } = this.parts;
    const { queue } = this.outbox;
    this.takenAt = performance.now();
    if (this.takenAt - this.tidiedAt >= limits.renewPeriod) {
      this.tidiedAt = this.takenAt;
      this.giveUp(queue.expire(Date.now() - retention), 'The events could not be delivered within HistoryRetention.');
      this.giveUp(queue.makeRoom(), 'The receiver refuses more events than can be kept for it.');
    }
    this.rewindIfAsked();
    const source = this.source ?? this.openSource();
    if (source === null) return;
    const { messages, gaps } = await source.take(this.outbox.room, limits.batchBytes);
    // Its list was deleted meanwhile. The next source begins where this one did.
    if (source !== this.source) return;
    for (const message of messages) this.outbox.stage(message);
    for (const gap of gaps) this.report(gap);
    const refusedAt = source.refusal === null ? null : (this.progress.refusedAt ?? Date.now());
    this.progress = {
      ...this.progress,
      ...source.place,
      ...((source.hasBegun || refusedAt !== null) && { refusedAt }),
    };
  }

  /** A node that refuses the cursor lets the others try, before any of them tells the receiver of a gap. */
  private isPassingOn(): boolean {
    const { source, parts } = this;
    if (!source?.refusal) return false;
    if (parts.hasStandIns && Date.now() - (this.progress.refusedAt ?? 0) < parts.limits.refusedTime) return true;
    source.skipRefused();
    return false;
  }

  private openSource(): EventSource | null {
    const { cursor, since, blockTime } = this.progress;
    try {
      const interest = interestOf(JSON.parse(this.webhook.selection), this.parts.watch.lists);
      this.source = new EventSource(this.parts, interest, { cursor, since, blockTime }, this.wake);
      this.obstacle = null;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.obstacle = error.message;
    }
    return this.source;
  }

  private closeSource(): void {
    this.source?.close();
    this.source = null;
    this.wake();
  }

  private rewindIfAsked(): void {
    const { rewindTo, revision } = this.webhook;
    const { cursor } = this.progress;
    if (rewindTo === null || this.rewoundAt === revision) return;
    // Another node's cursor comes first, since only its handover tells of the blocks that it alone had.
    if (cursor !== null && !this.parts.events.hasMade(cursor)) return;
    this.rewoundAt = revision;
    if (rewindTo > timeOf(this.progress)) return;
    this.closeSource();
    this.progress = { ...this.progress, cursor: null, since: rewindTo };
  }

  private giveUp(messages: readonly Queued[], reason: string): void {
    if (messages.length === 0) return;
    this.outbox.forget(messages);
    const [from, to] = [Math.min(...messages.map(earliestTimeOf)), Math.max(...messages.map(({ at }) => at))];
    const hashes = [...new Set(messages.map(({ subject }) => subject))];
    this.report({ from, to, reason, hashes });
  }

  private report(gap: Gap): void {
    const loss = `events from ${formatTime(gap.from)} to ${formatTime(gap.to)} may be lost. ${gap.reason}`;
    this.parts.log.warn({ webhook: this.lease.name, hashes: gap.hashes.slice(0, 10) }, `The webhook's ${loss}`);
    this.counts.gaps++;
    this.progress = { ...this.progress, loss, lossAt: Date.now() };
    this.outbox.stageGap(gap);
  }

  private isCommitDue(): boolean {
    const isRenewalDue = performance.now() - this.committedAt >= this.parts.limits.renewPeriod;
    return (
      isRenewalDue || this.outbox.hasChanges || this.refreshers.length > 0 || this.errorNow() !== this.progress.error
    );
  }

  /** False if the lease is void. */
  private async commit(): Promise<boolean> {
    const { watch, guard, limits, log } = this.parts;
    const [startedAt, error, before] = [performance.now(), this.errorNow(), this.webhook];
    if (error === null && this.progress.error !== null) log.info({ webhook: before.name }, 'The webhook works again.');
    else if (error !== null && this.progress.error === null)
      log.warn({ webhook: before.name }, `The webhook fails: ${error}.`);
    const oldestAt = Math.min(
      this.outbox.oldestAt,
      this.source ? (this.source.waitingSince ?? Infinity) : timeOf(this.progress),
    );
    this.progress = { ...this.progress, error, oldestAt: oldestAt < Infinity ? oldestAt : null };
    const refreshers = this.refreshers.splice(0);

    const progress = formatProgress(this.progress);
    const webhook = await this.outbox.commit((changes) =>
      watch.webhooks.commit(this.lease, { ...changes, progress, rewoundAt: this.rewoundAt }, limits.leaseTime),
    );
    if (webhook === null) return false;
    [this.webhook, this.committedAt] = [webhook, startedAt];
    if (webhook.revision !== before.revision && !this.isStopping) {
      if (webhook.selection !== before.selection) this.closeSource();
      const isSameReceiver = webhook.url === before.url && webhook.secret === before.secret;
      if (isSameReceiver) this.outbox.queue.retryAll();
      else this.dispatcher.use(new Receiver(webhook, guard, limits));
      this.wake();
    }
    for (const resolve of refreshers) resolve();
    this.dispatcher.pump();
    return true;
  }

  private errorNow(): string | null {
    if (this.isGone) return 'its receiver answered 410, so nothing is sent until the webhook is put again';
    const { trouble } = this.outbox.queue;
    if (trouble === null) return this.obstacle;
    const what =
      trouble.refusedId === null
        ? 'its receiver does not take deliveries'
        : `its receiver refuses ${trouble.refusedId}`;
    return `${what} (${trouble.cause})`;
  }

  private async pause(): Promise<void> {
    const { commitPeriod, renewPeriod } = this.parts.limits;
    const isBusy = this.isWoken || this.outbox.hasChanges || (this.source?.hasMore === true && this.outbox.room > 0);
    if (!isBusy) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, this.committedAt + renewPeriod - performance.now());
        this.onWake = () => resolve(clearTimeout(timer));
      });
    }
    if (!this.isStopping) await sleep(Math.max(0, this.takenAt + commitPeriod - performance.now()));
  }
}
