import { Age } from '../ui/age.js';
import type { ListedTx } from './queries.js';
import { standingOfTx } from './standing.js';
import { tipOf } from './tip.js';
import { TxCells, TxHeadings } from './tx-columns.js';

interface TxTableProps {
  txs: ListedTx[];
  /** The base fee to give tips at, if not the next block's. */
  baseFee?: string;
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
            <TxCells tx={tx} standing={standingOfTx(tx)} tip={tipOf(tx, baseFee)} />
            <td class="seen number muted">{tx.sightings.length > 0 ? <Age at={tx.firstSeenAt} /> : 'when mined'}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
