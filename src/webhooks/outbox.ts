import { backOff } from '../common/back-off.js';
import type { Limits } from './limits.js';
import { GAP, type Message } from './message.js';
import type { Failure } from './receiver.js';
import { RefusedKinds } from './refused-kinds.js';

/** Retries are looked for at most this often, since that walks all that wait. */
const SWEEP_PERIOD = 50;

export interface Queued extends Message {
  readonly serial: number;
}

/** The messages of one subject. Only the first is sent, unless it is refused again and again. */
interface Lane {
  readonly messages: Queued[];
  /** The place of the message to send next. */
  index: number;
  isBusy: boolean;
  /** These are of the first message. `refusals` counts only those that cannot be put down to the receiver's state. */
  failures: number;
  refusals: number;
  /** It has failed twice, and another message got through in between. */
  isSingledOut: boolean;
  /** It no longer holds back the later ones. */
  isStuck: boolean;
  failure: {
    readonly cause: string;
    readonly at: number;
    readonly deliveries: number;
    readonly recoveries: number;
  } | null;
  dueAt: number;
}

export interface Attempt {
  readonly message: Queued;
  readonly lane: Lane;
  /** How many messages had been delivered when it began. */
  readonly deliveries: number;
  /** It is to find out whether a receiver that seems down refuses only some kinds of event. */
  readonly isTrial: boolean;
}

/** One webhook's undelivered messages, and the choice of which to send when. It does no I/O, and is told the time. */
export class Outbox {
  count = 0;
  bytes = 0;
  inFlight = 0;
  private readonly lanes = new Map<string, Lane>();
  private readonly untried = new Set<Lane>();
  private readonly due = new Set<Lane>();
  private readonly waiting = new Set<Lane>();
  private sweepAt = Infinity;
  private pausedUntil = 0;
  /** Lanes that have begun to fail since the last delivery. */
  private streak = 0;
  private hasFailed = false;
  private deliveries = 0;
  /** Deliveries of a message that had failed. While these happen, a failure may be mere chance. */
  private recoveries = 0;
  private readonly refusedKinds: RefusedKinds;
  /** When the next trial is due, if the receiver is down, and the lane of the one that is under way. */
  private trialAt = Infinity;
  private trial: Lane | null = null;

  constructor(private readonly limits: Limits) {
    this.refusedKinds = new RefusedKinds(limits.failuresOfOutage);
  }

  get oldestAt(): number | null {
    let oldest: number | null = null;
    for (const { messages } of this.lanes.values()) for (const { at } of messages) oldest = Math.min(at, oldest ?? at);
    return oldest;
  }

  /** The latest failure of a message that is still undelivered. */
  get trouble(): { readonly cause: string; readonly refusedId: string | null } | null {
    let latest: Lane | undefined;
    for (const lane of this.lanes.values()) if ((lane.failure?.at ?? -1) > (latest?.failure?.at ?? -1)) latest = lane;
    if (!latest?.failure) return null;
    const isOfMessage = latest.isSingledOut || latest.refusals >= this.limits.refusalsToPass;
    return {
      cause: latest.failure.cause,
      refusedId: isOfMessage && !this.isDown ? (latest.messages[0]?.id ?? null) : null,
    };
  }

  /** When `next` may have something that it has not now, unless an attempt ends first. */
  get wakeAt(): number {
    if (this.inFlight >= (this.isDown ? 1 : this.limits.inFlight)) return Infinity;
    return Math.max(this.pausedUntil, this.untried.size + this.due.size > 0 ? 0 : this.sweepAt);
  }

  private get isDown(): boolean {
    return this.streak >= this.limits.failuresOfOutage;
  }

  add(message: Queued): void {
    this.count++;
    this.bytes += message.body.length;
    const known = this.lanes.get(message.subject);
    if (known !== undefined) {
      known.messages.push(message);
      if (known.isStuck && this.waiting.delete(known)) this.due.add(known);
      return;
    }
    const lane = { messages: [message], isBusy: false, ...FRESH };
    this.lanes.set(message.subject, lane);
    this.untried.add(lane);
  }

  next(now: number): Attempt | null {
    if (now < this.wakeAt) return null;
    if (now >= this.sweepAt) this.sweep(now);
    // A probe is best made with a message that is not itself in doubt.
    const [first, second] = this.isDown ? [this.untried, this.due] : [this.due, this.untried];
    const trial = this.trial ?? this.beginTrial(now);
    const [lane] = trial ? [trial] : first.size > 0 ? first : second;
    const message = lane?.messages[lane.index];
    if (lane === undefined || message === undefined) return null;
    this.unlist(lane);
    lane.isBusy = true;
    this.inFlight++;
    return { message, lane, deliveries: this.deliveries, isTrial: lane === trial };
  }

  /** Returns the earlier messages of its subject, which are given up: the receiver refuses them and took this one. */
  delivered({ lane, message }: Attempt, now: number): Queued[] {
    this.end(lane);
    this.deliveries++;
    if (lane.failures > 0 && lane.index === 0) this.recoveries++;
    [this.streak, this.trialAt] = [0, Infinity];
    if (this.hasFailed) this.hasten(now);
    const passed = this.remove(lane, lane.index + 1).slice(0, -1);
    this.refusedKinds.noteDelivery(message, passed);
    return passed;
  }

  failed(attempt: Attempt, failure: Failure, now: number): void {
    const { limits } = this;
    const { lane, message, isTrial } = attempt;
    const { isRefusal = false, pause = 0 } = failure;
    this.end(lane);
    this.hasFailed = true;
    if (isRefusal) this.refusedKinds.noteRefusal(message);
    if (lane.index === 0) this.countFailure(attempt, failure, now);
    if (isRefusal && this.isDown) this.trialAt = Math.min(this.trialAt, now + limits.longestRetry);
    if (isTrial && isRefusal && lane.index + 1 < lane.messages.length) {
      lane.index++;
      this.due.add(lane);
      this.trial = lane;
      return;
    }
    this.pausedUntil = Math.max(this.pausedUntil, now + Math.max(pause, this.isDown ? limits.probePeriod : 0));

    // Only at once. Later, the receiver may be taking everything again.
    const mayPass = lane.isStuck && now >= this.pausedUntil && message.subject !== GAP;
    lane.index = mayPass && lane.index + 1 < lane.messages.length ? lane.index + 1 : 0;
    if (lane.index > 0) this.due.add(lane);
    else {
      const longest = lane.isSingledOut ? limits.longestRetryOfRefused : limits.longestRetry;
      this.wait(lane, now + backOff(lane.failures, limits.firstRetry, longest));
    }
  }

  /** We cut it off ourselves. */
  cancelled({ lane }: Attempt): void {
    this.end(lane);
    this.restart(lane);
  }

  /** The receiver has changed, so what is known of the last one no longer holds. */
  retryAll(): void {
    [this.streak, this.pausedUntil, this.trialAt] = [0, 0, Infinity];
    this.refusedKinds.clear();
    for (const lane of this.lanes.values()) if (!lane.isBusy) this.restart(lane);
  }

  /** Takes out the messages from before this time that cannot be delivered. */
  expire(before: number): Queued[] {
    return this.idleLanes()
      .filter((lane) => this.isDown || lane.failures > 0)
      .flatMap((lane) => {
        const count = lane.messages.findLastIndex(({ at }) => at < before) + 1;
        return count === 0 ? [] : this.remove(lane, count);
      });
  }

  /** Takes out the oldest refused messages, until they leave half of the outbox for the others. */
  makeRoom(): Queued[] {
    const refused = this.idleLanes().filter(({ isSingledOut }) => isSingledOut);
    const shareOf = ({ messages }: Lane): number => {
      const { outboxMessages, outboxBytes } = this.limits;
      return messages.reduce((sum, { body }) => sum + Math.max(1 / outboxMessages, body.length / outboxBytes), 0);
    };
    let share = refused.reduce((sum, lane) => sum + shareOf(lane), 0);
    return refused.flatMap((lane) => {
      if (share <= 1 / 2) return [];
      share -= shareOf(lane);
      return this.remove(lane, lane.messages.length);
    });
  }

  /** Takes out the latest gap message unless it is being sent, so that a wider one can take its place. */
  takeGap(): Queued | undefined {
    const lane = this.lanes.get(GAP);
    if (lane === undefined || (lane.isBusy && lane.messages.length === 1)) return undefined;
    if (lane.messages.length === 1) return this.remove(lane, 1)[0];
    const message = lane.messages.pop();
    this.count--;
    this.bytes -= message?.body.length ?? 0;
    return message;
  }

  private countFailure({ lane, message, deliveries }: Attempt, { cause, isRefusal }: Failure, now: number): void {
    const { refusalsToPass, failuresToPass } = this.limits;
    const isOfRefusedKind = isRefusal === true && this.refusedKinds.has(message);
    const isSingledOut = isOfRefusedKind || (lane.failure !== null && deliveries > lane.failure.deliveries);
    if (lane.failures++ === 0 && !isOfRefusedKind) this.streak++;
    if (lane.failure?.recoveries !== this.recoveries) lane.refusals = 0;
    if (isRefusal || isSingledOut) lane.refusals++;
    lane.isSingledOut ||= isSingledOut;
    lane.isStuck =
      isOfRefusedKind || lane.refusals >= refusalsToPass || (lane.isSingledOut && lane.failures >= failuresToPass);
    lane.failure = { cause, at: now, deliveries: this.deliveries, recoveries: this.recoveries };
  }

  /** The longest lane has the most kinds of event. */
  private beginTrial(now: number): Lane | null {
    if (!this.isDown || now < this.trialAt) return null;
    this.trialAt = Infinity;
    let longest: Lane | null = null;
    for (const lane of this.idleLanes()) if (lane.messages.length > (longest?.messages.length ?? 1)) longest = lane;
    if (longest !== null) longest.index = 0;
    return longest;
  }

  private idleLanes(): Lane[] {
    return [...this.lanes].flatMap(([subject, lane]) => (subject === GAP || lane.isBusy ? [] : lane));
  }

  private end(lane: Lane): void {
    lane.isBusy = false;
    this.inFlight--;
  }

  private remove(lane: Lane, count: number): Queued[] {
    const removed = lane.messages.splice(0, count);
    this.count -= removed.length;
    for (const { body } of removed) this.bytes -= body.length;
    if (lane.messages.length > 0) this.restart(lane);
    else {
      this.unlist(lane);
      this.lanes.delete(removed[0]?.subject ?? '');
    }
    return removed;
  }

  private restart(lane: Lane): void {
    this.unlist(lane);
    this.untried.add(Object.assign(lane, FRESH));
  }

  private unlist(lane: Lane): void {
    for (const list of [this.untried, this.due, this.waiting]) list.delete(lane);
    if (lane === this.trial) this.trial = null;
  }

  private wait(lane: Lane, until: number): void {
    lane.dueAt = until;
    this.waiting.add(lane);
    this.sweepAt = Math.min(this.sweepAt, until);
  }

  /** The receiver is back, so what failed with it need not wait out its back-off. */
  private hasten(now: number): void {
    this.hasFailed = false;
    for (const lane of this.waiting) {
      const soonest = Math.max(now, (lane.failure?.at ?? now) + this.limits.firstRetry);
      if (!lane.isSingledOut) this.wait(lane, Math.min(lane.dueAt, soonest));
    }
  }

  private sweep(now: number): void {
    let earliest = Infinity;
    for (const lane of this.waiting) {
      if (lane.dueAt > now) earliest = Math.min(earliest, lane.dueAt);
      else if (this.waiting.delete(lane)) this.due.add(lane);
    }
    this.sweepAt = Math.max(earliest, now + SWEEP_PERIOD);
  }
}

const FRESH: Omit<Lane, 'messages' | 'isBusy'> = {
  index: 0,
  failures: 0,
  refusals: 0,
  isSingledOut: false,
  isStuck: false,
  failure: null,
  dueAt: 0,
};
