import { formatTime } from '../common/formats.js';
import type { EventKind, PoolEvent, Status } from '../pool/index.js';
import type { Delivery } from './follower.js';
import { idOf, publicKindOf, type ReplacementKind, replacementKindOf } from './identity.js';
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
}

/** `localId` gives this node's id as a source. */
export function publicEventOf({ event, id }: Delivery, cursor: string, localId: () => string): PublicEvent {
  const { tx, replacedBy } = event.state;
  return {
    id: id ?? idOf(event),
    cursor,
    kind: publicKindOf(event),
    at: formatTime(event.at),
    tx: rowAt(event, localId),
    replacement: replacedBy && { kind: replacementKindOf(tx, replacedBy), hash: replacedBy.hash },
  };
}

/** The transaction as it stood at the event. */
export function rowAt(event: PoolEvent, localId: () => string, pool: Status = event.state.status): TxRow {
  const { kind, at, head, blocker, state } = event;
  const moment = { at, head, blockerOf: () => blocker, localId, reorged: kind === 'REORGED' };
  return new TxRow(state, new TxText(state.tx), moment, pool);
}
