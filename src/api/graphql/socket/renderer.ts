import { type Delivery, looksAtTransfers } from '../../../events/index.js';
import type { Status } from '../../../pool/index.js';
import type { Courier } from '../../stream/courier.js';
import type { Render } from '../../stream/subscriptions.js';
import type { ErrorFormatter } from '../error-formatter.js';
import type { Plan } from './planner.js';

/** Executes and serialises an event once for each shape, however many subscribe with it. */
export class Renderer {
  constructor(
    private readonly courier: Courier,
    private readonly errors: ErrorFormatter,
  ) {}

  /** `openingText` is the JSON of the subscription's messages, up to the payload. */
  renderOf(plan: Plan, openingText: string): Render {
    const opening = Buffer.from(openingText);
    return (entry, burst) => {
      for (const pool of plan.feed.messagesOf(entry.event)) burst.add(opening, this.payloadOf(plan, entry, pool));
    };
  }

  private payloadOf({ feed, shape }: Plan, entry: Delivery, pool: Status): Buffer {
    // An event's messages differ at most in whether they show the state's own status.
    const key = 2 * entry.seq + (pool === entry.event.state.status ? 0 : 1);
    // With a filter on transfers, `matched` and `id` are the subscriber's own.
    const isShared = entry.cursor === undefined && !looksAtTransfers(feed.filter);
    const shared = isShared ? this.courier.shared(shape, key) : undefined;
    if (shared !== undefined) return shared;
    const { data, errors } = shape.render(feed.present(entry, pool));
    const json = JSON.stringify({ data, errors: errors && this.errors.format(errors) });
    return isShared ? this.courier.share(shape, key, Buffer.from(json)) : Buffer.from(json);
  }
}
