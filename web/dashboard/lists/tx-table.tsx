import { Age } from '../ui/age.js';
import type { ListedTx } from './queries.js';
import { standingOfTx } from './standing.js';
import { TxCells, TxHeadings } from './tx-columns.js';

interface TxTableProps {
  txs: ListedTx[];
  /** The base fee to give tips at, if not the next block's. */
  baseFee?: string;
}

function tipAt({ maxFeePerGas, maxPriorityFeePerGas }: ListedTx, baseFee: string): string {
  const left = BigInt(maxFeePerGas) - BigInt(baseFee);
  if (left < 0n) return '0';
  return left < BigInt(maxPriorityFeePerGas) ? String(left) : maxPriorityFeePerGas;
}

export function TxTable({ txs, baseFee }: TxTableProps) {
  return (
    <table>
      <thead>
        <tr>
          <TxHeadings standing="Status" tip="Tip" />
          <th class="seen number">First seen</th>
        </tr>
      </thead>
      <tbody>
        {txs.map((tx) => (
          <tr key={tx.hash}>
            <TxCells tx={tx} standing={standingOfTx(tx)} tip={baseFee ? tipAt(tx, baseFee) : tx.effectiveTip} />
            <td class="seen number muted">
              {tx.firstSeenAt && tx.sightings.length > 0 ? <Age at={tx.firstSeenAt} /> : 'in its block'}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
