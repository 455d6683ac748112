import './tx-columns.css';
import type { MemPoolTx } from '../api.js';
import { action, gwei } from '../format.js';
import { Amount, type PayingTx, Recipient } from '../tokens/payment.js';
import { AddressLink, TxLink } from '../ui/links.js';
import type { Standing } from './standing.js';

// The columns that the feed and the lists share. Their table goes inside an element of the class `tx-rows`.

export function TxHeadings({ standing, tip }: { standing: string; tip: string }) {
  return (
    <>
      <th class="standing">{standing}</th>
      <th class="hash">Transaction</th>
      <th class="sender">From</th>
      <th class="recipient">To</th>
      <th class="action">Action</th>
      <th class="paid number">Amount</th>
      <th class="tip number">{tip}</th>
    </>
  );
}

interface TxCellsProps {
  tx: PayingTx & Pick<MemPoolTx, 'hash' | 'selector'>;
  standing: Standing;
  /** In wei. Null if it could pay none. */
  tip: string | null;
}

export function TxCells({ tx, standing: { word, tone, detail }, tip }: TxCellsProps) {
  return (
    <>
      <td class="standing">
        <span class="badge" data-tone={tone}>
          {word}
        </span>{' '}
        <span class="detail">{detail}</span>
      </td>
      <td class="hash">
        <TxLink hash={tx.hash} />
      </td>
      <td class="sender">
        <AddressLink address={tx.from} />
      </td>
      <td class="recipient">
        <Recipient tx={tx} />
      </td>
      <td class="action muted">{action(tx)}</td>
      <td class="paid number">
        <Amount tx={tx} />
      </td>
      <td class="tip number">{tip === null ? '–' : gwei(tip)}</td>
    </>
  );
}
