import type { EventKind, MemPoolTx, Transfer, TxEvent } from './types.js';

export interface WatchList {
  name: string;
  size: number;
}

export interface Webhook {
  name: string;
  /** The scheme, host and port of its URL. The rest may be a secret, and is never shown. */
  origin: string;
  /** The name of the node that sends for it. Null while none does. */
  sender: string | null;
  /** The age of the oldest event that is still to be delivered, such as `1m10s`. Null if there is none. */
  behindBy: string | null;
  lastError: string | null;
}

export interface PutWebhookResult {
  webhook: Webhook;
  /** The secret, if this call made it. It is never shown again. */
  secret: string | null;
}

/** The body of a webhook's request. */
export type WebhookMessage = TransactionMessage | GapMessage;

export interface TransactionMessage {
  type: `transaction.${Lowercase<EventKind>}`;
  timestamp: string;
  data: TxEvent & { matched: string[]; tx: MemPoolTx & { transfers: Transfer[] } };
}

/** Events between two times were lost. */
export interface GapMessage {
  type: 'gap';
  timestamp: string;
  /** `hashes` names the transactions concerned where they are known, and is otherwise empty. */
  data: { from: string; to: string; reason: string; hashes: string[] };
}
