import { randomUUID } from 'node:crypto';
import { messageOf } from '../common/errors.js';
import { quote } from '../common/formats.js';
import { InputError } from '../events/index.js';
import { type Holder, readName, type StoredWebhook } from '../watch/index.js';
import { interestOf, readUrl, refuseEmpty, type Selection } from './definition.js';
import { LIMITS, type Limits } from './limits.js';
import { firstProgress, formatProgress, parseProgress } from './progress.js';
import { type Counts, type SenderParts, WebhookSender } from './sender.js';
import { newSecret, readSecret } from './signature.js';
import { statusOf, type WebhookStatus } from './status.js';
import { TargetGuard } from './target-guard.js';

const EVENT_ID = /0x[\da-f]{64}\S*/;

export interface WebhooksOptions extends Omit<SenderParts, 'guard' | 'limits'> {
  /** `WebhookAllow`. */
  readonly allowed: readonly string[];
  readonly nodeName: () => string;
  readonly isHealthy: () => boolean;
  readonly lacksReceipts: () => boolean;
  readonly limits?: Partial<Limits>;
}

export interface WebhookInput extends Selection {
  readonly name: string;
  readonly url: string;
  readonly secret: string | null;
}

export interface WebhookReading extends WebhookStatus, Readonly<Counts> {
  readonly isSentHere: boolean;
}

/** Manages the webhooks, and sends those that no other node does. */
export class Webhooks {
  private readonly parts: SenderParts;
  private readonly id = randomUUID();
  private readonly senders = new Map<string, WebhookSender>();
  private readonly counts = new Map<string, Counts>();
  /** By `performance.now`, until when each is left to the other nodes. */
  private readonly leftUntil = new Map<string, number>();
  private known: readonly StoredWebhook[] = [];
  /** Null until the log is open. */
  private chainId: string | null = null;
  private healthyAt = -Infinity;
  private steppedAsideAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;
  private surveying: Promise<void> | null = null;
  private isSurveyDue = false;
  private isStopped = false;
  private readonly unsubscribe: () => void;

  constructor(private readonly options: WebhooksOptions) {
    this.parts = { ...options, guard: new TargetGuard(options.allowed), limits: { ...LIMITS, ...options.limits } };
    this.unsubscribe = options.watch.webhooks.onChange(() => this.survey());
  }

  /** As of the last survey. */
  get readings(): WebhookReading[] {
    return this.known.map((webhook) => ({
      ...this.statusOf(webhook),
      ...this.countsOf(webhook.name),
      isSentHere: this.senders.has(webhook.name),
    }));
  }

  /** Anyone can read these, so they do not say which transaction a receiver refuses. */
  get problems(): string[] {
    return this.readings.flatMap(({ name, problems }) =>
      problems.map((text) => `Webhook ${name}: ${text.replace(EVENT_ID, 'one event')}`),
    );
  }

  /** Call it once the log is open. */
  start(chainId: bigint): void {
    this.chainId = String(chainId);
    this.timer = setInterval(() => this.survey(), this.parts.limits.surveyPeriod);
    this.survey();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearInterval(this.timer);
    this.unsubscribe();
    await Promise.all([...this.senders.values()].map((sender) => sender.stop()));
  }

  async list(): Promise<WebhookStatus[]> {
    return (await this.parts.watch.webhooks.all()).map((webhook) => this.statusOf(webhook));
  }

  /** `maxEntries` bounds each list of the filter. Throws `InputError`. */
  async put(input: WebhookInput, maxEntries: number): Promise<{ webhook: WebhookStatus; secret: string | null }> {
    const { watch, guard, events, limits } = this.parts;
    const { filter, kinds } = input;
    const name = readName('webhook', input.name);
    const secret = input.secret === null ? newSecret() : readSecret(input.secret);
    const url = await readUrl(input.url, guard);
    refuseEmpty({ filter, kinds });
    // The list may have been made a moment ago, on another node.
    if (filter?.list) await watch.lists.sync();
    interestOf({ filter, kinds }, watch.lists, maxEntries);

    const isFit = this.isFit();
    const place = { cursor: isFit ? events.cursorNow() : null, since: Date.now(), blockTime: 0 };
    const put = {
      ...{ name, url, secret, selection: JSON.stringify({ filter, kinds }), keepsSecret: input.secret === null },
      progress: formatProgress(firstProgress(place, this.chainId)),
      holder: isFit ? this.holder : null,
    };
    const { webhook, isNew } = await watch.webhooks.put(put, limits.leaseTime);
    await this.takeEffect(name);
    return { webhook: this.statusOf(webhook), secret: isNew && input.secret === null ? secret : null };
  }

  async rewind(name: string, to: number): Promise<WebhookStatus> {
    if (to > Date.now()) throw new InputError('malformed', 'bad argument: a webhook cannot be rewound to the future');
    const webhook = await this.parts.watch.webhooks.rewind(readName('webhook', name), to);
    if (webhook === null) throw new InputError('notFound', `there is no webhook ${quote(name)}`);
    await this.takeEffect(name);
    return this.statusOf(webhook);
  }

  async delete(name: string): Promise<boolean> {
    const existed = await this.parts.watch.webhooks.delete(readName('webhook', name));
    await this.senders.get(name)?.stop();
    await this.survey();
    return existed;
  }

  private get holder(): Holder {
    return { id: this.id, name: this.options.nodeName() };
  }

  private async takeEffect(name: string): Promise<void> {
    await Promise.all([this.survey(), this.senders.get(name)?.refresh()]);
  }

  private statusOf(webhook: StoredWebhook): WebhookStatus {
    return statusOf(webhook, this.chainId, this.parts.limits, Date.now());
  }

  private countsOf(name: string): Counts {
    const counts = this.counts.get(name) ?? { delivered: 0, failed: 0, gaps: 0 };
    this.counts.set(name, counts);
    return counts;
  }

  /** A lone node sends what it has even while it is unwell, since no other can. */
  private isFit(): boolean {
    return this.chainId !== null && !this.isStopped && (!this.parts.watch.isShared || this.options.isHealthy());
  }

  /** Resolves after a survey that began after the call. */
  private survey(): Promise<void> {
    this.isSurveyDue = true;
    this.surveying ??= this.keepSurveying();
    return this.surveying;
  }

  private async keepSurveying(): Promise<void> {
    do {
      this.isSurveyDue = false;
      // The store reports its own failures.
      await this.surveyOnce().catch((error) => this.parts.log.debug(`Webhooks cannot be read: ${messageOf(error)}`));
    } while (this.isSurveyDue && !this.isStopped);
    this.surveying = null;
  }

  private async surveyOnce(): Promise<void> {
    const { watch, limits } = this.parts;
    if (this.isFit()) this.healthyAt = performance.now();
    else if (performance.now() - this.healthyAt > limits.unfitTime) {
      for (const sender of this.senders.values()) void sender.stop();
    }
    if (this.parts.hasStandIns && this.options.lacksReceipts()) this.stepAside();
    this.known = await watch.webhooks.all();
    const byName = new Map(this.known.map((webhook) => [webhook.name, webhook]));
    for (const map of [this.counts, this.leftUntil])
      for (const name of map.keys()) if (!byName.has(name)) map.delete(name);
    for (const [name, sender] of this.senders)
      if (byName.get(name)?.revision !== sender.revision) void sender.refresh();
    for (const webhook of this.known) if (this.mayClaim(webhook)) await this.claim(webhook.name);
  }

  /** Another node may have the receipts. Since none may, this one is still a sender of last resort. */
  private stepAside(): void {
    const { stepAsidePeriod, refusedPause } = this.parts.limits;
    const now = performance.now();
    if (this.senders.size === 0 || now - this.steppedAsideAt < stepAsidePeriod) return;
    this.steppedAsideAt = now;
    for (const [name, sender] of this.senders) {
      this.leftUntil.set(name, now + refusedPause);
      void sender.stop();
    }
  }

  private mayClaim({ name, sender, progress }: StoredWebhook): boolean {
    const { watch } = this.parts;
    if (this.senders.has(name) || (sender !== null && sender.id !== this.id)) return false;
    if (!this.isFit() || !watch.isAvailable || performance.now() < (this.leftUntil.get(name) ?? 0)) return false;
    return !watch.isShared || (parseProgress(progress).chainId ?? this.chainId) === this.chainId;
  }

  private async claim(name: string): Promise<void> {
    const { watch, limits, log } = this.parts;
    const claimed = await watch.webhooks.claim(name, this.holder, limits.leaseTime);
    if (claimed === null || this.chainId === null || this.isStopped) return;
    log.info({ webhook: name }, 'This node now sends the webhook.');
    const sender = new WebhookSender(this.parts, claimed.lease, claimed.webhook, this.countsOf(name), this.chainId);
    this.senders.set(name, sender);
    void sender.ended.then((isPassedOn) => {
      this.senders.delete(name);
      if (isPassedOn) this.leftUntil.set(name, performance.now() + limits.refusedPause);
    });
  }
}
