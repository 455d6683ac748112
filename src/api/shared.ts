import type { Access } from './access.js';
import type { Limits } from './limits.js';
import type { Past } from './lookup/past.js';
import type { Quota } from './quota.js';
import type { Courier } from './stream/courier.js';
import type { Subscriptions } from './stream/subscriptions.js';
import type { Turns } from './turns.js';

/** What the server shares among its protocols. */
export interface Shared {
  readonly access: Access;
  readonly courier: Courier;
  readonly subscriptions: Subscriptions;
  readonly turns: Turns;
  readonly past: Past;
  readonly streamedRows: Quota;
  readonly limits: Limits;
}
