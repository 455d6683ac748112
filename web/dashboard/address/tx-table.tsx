import { action, count, ether, gwei } from '../format.js';
import { Age } from '../ui/age.js';
import { Badge } from '../ui/badge.js';
import { AddressLink, TxLink } from '../ui/links.js';
import { BLOCKERS } from '../wording.js';
import type { ListedTx } from './queries.js';

/** `party` is the side of each transaction that is not the page's own address. */
export function TxTable({ txs, party }: { txs: ListedTx[]; party: 'from' | 'to' }) {
  return (
    <table>
      <thead>
        <tr>
          <th>Nonce</th>
          <th>Status</th>
          <th>Transaction</th>
          <th class="wide">{party === 'to' ? 'To' : 'From'}</th>
          <th class="widest">Action</th>
          <th class="number wide">Value</th>
          <th class="number">Max tip</th>
          <th class="number widest">First seen</th>
        </tr>
      </thead>
      <tbody>
        {txs.map((tx) => (
          <tr key={tx.hash}>
            <td>{count(tx.nonce)}</td>
            <td>
              <Badge kind={tx.replacedBy === null ? tx.pool : 'replaced'} />{' '}
              <span class="detail wide">{tx.blocker && BLOCKERS[tx.blocker].short}</span>
            </td>
            <td>
              <TxLink hash={tx.hash} />
            </td>
            <td class="wide">
              <AddressLink address={tx[party]} />
            </td>
            <td class="muted widest">{action(tx)}</td>
            <td class="number wide">{ether(tx.value)}</td>
            <td class="number">{gwei(tx.maxPriorityFeePerGas)}</td>
            <td class="number muted widest">{tx.firstSeenAt && <Age at={tx.firstSeenAt} />}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
