import { LRUCache } from 'lru-cache';
import type { FilterAnswer, FilterRequest } from '../../../common/filter-polls.js';
import { CursorError, type Events, type Start } from '../../../events/index.js';
import type { Tx } from '../../../tx/index.js';
import { limitExceeded } from '../../errors.js';
import { inTime } from '../../in-time.js';
import type { Shared } from '../../shared.js';
import { type FilterId, newFilterId, newRun, parseFilterId, shortNameOf } from './filter-id.js';
import { PendingFilter } from './pending-filter.js';
import { RecentPolls } from './recent-polls.js';

/** For events that are still on their way to the disk. */
const TELLING_TIME = 500;
/** Past this, the filter that ended longest ago is forgotten, and would be taken over again if it were polled. */
const ENDED_KEPT = 50_000;

export type FilterTableParts = Pick<Shared, 'subscriptions' | 'turns' | 'limits'> & { readonly events: Events };

/** The filters that this node keeps, whoever is asked for them. */
export class FilterTable {
  private readonly run = newRun();
  private readonly polls = new RecentPolls();
  private readonly filters = new Map<string, { readonly filter: PendingFilter; readonly idleTimer: NodeJS.Timeout }>();
  /** Of other nodes and runs. For our own, having none says enough. */
  private readonly ended = new LRUCache<string, true>({ maxSize: ENDED_KEPT, sizeCalculation: () => 1 });
  private isStopped = false;

  constructor(private readonly parts: FilterTableParts) {}

  /** `node` is our tag. */
  install(hasBodies: boolean, node: string): string {
    const made = newFilterId({ hasBodies, node, run: this.run, createdAt: Date.now() });
    this.add(made, null);
    return made.id;
  }

  /** A filter that is taken over may reach back to when this node was down, or had not yet heard its peers. */
  get hasJustStarted(): boolean {
    return this.polls.uptime < 2 * this.parts.limits.filterIdleTime;
  }

  /** A client's poll has been served here. */
  notePoll(id: string): void {
    this.polls.note(id);
  }

  async answerPeer(request: FilterRequest): Promise<FilterAnswer<Tx>> {
    const answer = await this.answer(request);
    if (parseFilterId(request.id)?.id === request.id) this.polls.note(request.id);
    return answer;
  }

  /** The mesh outlasts the table by a moment. Our filters have not ended then, but wait to be taken over. */
  async answer(request: FilterRequest): Promise<FilterAnswer<Tx>> {
    const answer = this.isStopped ? null : await this.carryOut(request);
    return answer === null || (this.isStopped && answer.kind === 'gone') ? { kind: 'unknown' } : answer;
  }

  private async carryOut(request: FilterRequest): Promise<FilterAnswer<Tx>> {
    const { id } = request;
    const kept = this.filters.get(id);
    if (kept === undefined) {
      const wanted = parseFilterId(id);
      if (wanted?.id !== id) return { kind: 'unknown' };
      // A take-over would miss the start of so long a pause. That does not end it: we may only have been out of touch.
      if (this.hasEnded(wanted) || this.polls.idleTimeOf(wanted) > this.lookBackTime) return { kind: 'gone' };
      return request.kind === 'adopt' ? this.adopt(wanted) : { kind: 'unknown' };
    }
    kept.idleTimer.refresh();
    switch (request.kind) {
      case 'peek':
      case 'adopt':
        return this.peek(id, kept.filter);
      case 'advance':
      case 'release': {
        const after = kept.filter.advance(request.upTo);
        if (request.kind === 'release' && kept.filter.isDrained) this.forget(id);
        return { kind: 'taken', after };
      }
      case 'uninstall':
        this.end(id);
        return { kind: 'done' };
    }
  }

  /** It is not to be taken over again. */
  end(id: string): void {
    this.forget(id);
    if (parseFilterId(id)?.run !== this.run) this.ended.set(id, true);
  }

  /** Its client is being told that it is not found, which must stay true. */
  giveUp(filter: FilterId): void {
    if (!this.hasEnded(filter)) this.lapse(filter.id);
  }

  stop(): void {
    this.isStopped = true;
    for (const id of this.filters.keys()) this.forget(id);
  }

  private hasEnded({ id, run }: FilterId): boolean {
    return run === this.run || this.ended.has(id) || this.parts.events.hasLapsed(shortNameOf(id));
  }

  /** It has missed events, which the next run must know too. */
  private lapse(id: string): void {
    this.end(id);
    this.parts.events.noteLapsed(shortNameOf(id));
  }

  /** The longest that a node can go without hearing of a filter that is polled in time. */
  private get lookBackTime(): number {
    const { filterIdleTime, filterSurveyPeriod, filterPeerTime } = this.parts.limits;
    return filterIdleTime + filterSurveyPeriod + filterPeerTime;
  }

  private forget(id: string): void {
    const kept = this.filters.get(id);
    kept?.filter.close();
    clearTimeout(kept?.idleTimer);
    this.filters.delete(id);
  }

  /** Goes on with a filter whose node has gone, unless our log does not reach far enough back. */
  private async adopt(wanted: FilterId): Promise<FilterAnswer<Tx>> {
    const filter = this.add(wanted, { span: this.lookBackTime, notBefore: wanted.createdAt });
    try {
      return await filter.peek();
    } catch (error) {
      this.forget(wanted.id);
      if (error instanceof CursorError) return { kind: 'unknown' };
      throw error;
    }
  }

  private add({ id, hasBodies }: FilterId, start: Start): PendingFilter {
    const { subscriptions, turns, limits } = this.parts;
    if (this.filters.size >= limits.filters) throw limitExceeded('too many filters on this node', limits.filters);
    const filter = new PendingFilter(hasBodies, start, subscriptions, turns);
    this.filters.set(id, { filter, idleTimer: setTimeout(() => this.lapse(id), limits.filterIdleTime).unref() });
    return filter;
  }

  private async peek(id: string, filter: PendingFilter): Promise<FilterAnswer<Tx>> {
    await inTime(TELLING_TIME, this.parts.events.whenTold()).catch(() => {});
    try {
      return await filter.peek();
    } catch (error) {
      if (!(error instanceof CursorError)) throw error;
      this.lapse(id);
      return { kind: 'gone' };
    }
  }
}
