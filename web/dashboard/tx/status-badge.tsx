import type { MemPoolTx } from '../api.js';
import { hasReverted, type PayingTx } from '../tokens/main-transfer.js';
import { Badge } from '../ui/badge.js';

/** The API's `pool` is `dropped` for a transaction that was sped up, and `confirmed` for one that reverted. */
export function StatusBadge({ tx }: { tx: PayingTx & Pick<MemPoolTx, 'pool' | 'replacedBy'> }) {
  if (hasReverted(tx)) {
    return (
      <span class="badge" data-tone="bad">
        Reverted
      </span>
    );
  }
  return <Badge kind={tx.replacedBy === null ? tx.pool : 'replaced'} />;
}
