import { formatTime } from '../common/formats.js';
import type { EventKind, PoolEvent, Status } from '../pool/index.js';
import { checksumAddress } from '../tx/index.js';
import type { Delivery } from './follower.js';
import { idOf, isToldUnread, publicKindOf, type ReplacementKind, replacementKindOf } from './identity.js';
import { type Interest, needsReceipts } from './interest.js';
import { firstKnownAt, matchedBy } from './transfer-filter.js';
import { TxRow } from './tx-row.js';
import { TxText } from './tx-text.js';

/** An event as every way out shows it. */
export interface PublicEvent {
  readonly id: string;
  readonly cursor: string;
  readonly kind: EventKind;
  readonly at: string;
  readonly tx: TxRow;
  readonly replacement: { readonly kind: ReplacementKind; readonly hash: string } | null;
  readonly matched: readonly string[];
}

/** Who an event is shown to. */
export type Audience = Pick<Interest, 'filter' | 'wantsReceipts'>;

/** `localId` gives this node's id as a source. */
export function publicEventOf(
  { event, id }: Delivery,
  cursor: string,
  localId: () => string,
  audience: Audience,
): PublicEvent {
  const { state } = event;
  const { tx, replacedBy } = state;
  const isProvisional = needsReceipts(audience) && isToldUnread(event);
  return {
    id: (id ?? idOf(event)) + (isProvisional ? ':unread' : ''),
    cursor,
    kind: publicKindOf(event),
    at: formatTime(event.at),
    tx: rowAt(event, localId),
    replacement: replacedBy && { kind: replacementKindOf(tx, replacedBy), hash: replacedBy.hash },
    matched: matchedBy(audience.filter, state, firstKnownAt(state)).map(checksumAddress),
  };
}

/** The transaction as it stood at the event. */
export function rowAt(event: PoolEvent, localId: () => string, pool: Status = event.state.status): TxRow {
  const { kind, at, head, blocker, state } = event;
  const moment = { at, head, blockerOf: () => blocker, localId, reorged: kind === 'REORGED' };
  return new TxRow(state, new TxText(state.tx), moment, pool);
}
