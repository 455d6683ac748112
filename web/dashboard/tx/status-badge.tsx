import type { MemPoolTx } from '../api.js';
import { hasReverted, type PayingTx } from '../tokens/main-transfer.js';
import { Badge } from '../ui/badge.js';
import { turnOf } from './rivalry.js';
import type { Story } from './story.js';

type BadgedTx = PayingTx & Pick<MemPoolTx, 'pool' | 'replacedBy'> & Partial<Pick<MemPoolTx, 'dropReason'>>;

/** The API's `pool` is `dropped` for a transaction that was sped up, and `confirmed` for one that reverted. */
export function StatusBadge({ tx }: { tx: BadgedTx }) {
  if (hasReverted(tx)) return <Badge kind="reverted" tone="bad" />;
  // One that was let go keeps the name of the rival that had outbid it.
  return <Badge kind={tx.replacedBy === null || tx.dropReason === 'DISCARDED' ? tx.pool : 'replaced'} />;
}

/** For one whose nonce went to a transaction that was not sent to replace it. */
export function NotMined() {
  return <Badge kind="not mined" tone="replaced" />;
}

/** The page knows of rivals that the transaction's own state does not name. */
export function StoryBadge({ story: { tx, isLost, successor } }: { story: Story }) {
  if (successor && turnOf(successor, tx) === 'later') return <Badge kind="replaced" />;
  if (successor?.inclusion) return <NotMined />;
  return isLost ? <Badge kind="unknown" /> : <StatusBadge tx={tx} />;
}
