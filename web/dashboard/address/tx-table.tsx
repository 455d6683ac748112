import { count, gwei } from '../format.js';
import { StatusBadge } from '../tx/status-badge.js';
import { Age } from '../ui/age.js';
import { TxLink } from '../ui/links.js';
import { BLOCKERS } from '../wording.js';
import { ActivityTable } from './activity-table.js';
import { PartCells } from './part-cells.js';
import type { ListedTx } from './queries.js';

/** Transactions that are waiting. */
export function TxTable({ txs, address }: { txs: ListedTx[]; address: string }) {
  return (
    <ActivityTable when="First seen" cost="Max tip">
      {txs.map((tx) => (
        <tr key={tx.hash}>
          <td class="status">
            <StatusBadge tx={tx} /> {tx.blocker && <span class="detail reason">{BLOCKERS[tx.blocker].short}</span>}
          </td>
          <td class="hash">
            <TxLink hash={tx.hash} /> <span class="detail">nonce {count(tx.nonce)}</span>
          </td>
          <td class="muted when">
            <span class="nonce">Nonce {count(tx.nonce)} · </span>
            <Age at={tx.firstSeenAt} />
          </td>
          <PartCells tx={tx} address={address} isVoid={false} />
          <td class="number cost" data-name="Tip">
            {gwei(tx.maxPriorityFeePerGas)}
          </td>
        </tr>
      ))}
    </ActivityTable>
  );
}
