import { counted } from '../format.js';
import { AddressLink } from '../ui/links.js';
import { askedTransfers } from './asked.js';
import { hasReverted, mainTransfer, type PayingTx } from './main-transfer.js';
import { Sum } from './sum.js';

export { PAYMENT_FIELDS, type PayingTx } from './main-transfer.js';

/** Who is paid or was to be, for a table's cell. If that is nobody or is not known, it is whom the transaction calls. */
export function Recipient({ tx }: { tx: PayingTx }) {
  const transfers = hasReverted(tx) ? askedTransfers(tx) : (tx.transfers ?? []);
  const payee = tx.to === '0x' ? undefined : mainTransfer(transfers, tx.from)?.to;
  return <AddressLink address={payee ?? tx.to} />;
}

/** What `Recipient` gets, for a table's cell. It needs about 130 px, and puts a token's address on a second line. */
export function Amount({ tx }: { tx: PayingTx }) {
  if (hasReverted(tx)) return <span class="muted">nothing paid</span>;
  const { transfers = [] } = tx;
  // The recipient of a creation is the new contract, which gets only the ether.
  const shown = tx.to === '0x' ? transfers.find(({ token }) => token === null) : mainTransfer(transfers, tx.from);
  const others = transfers.length - (shown ? 1 : 0);
  return (
    <span class="amount">
      {shown ? <Sum transfer={shown} /> : <span class="muted">0 ETH</span>}{' '}
      {others > 0 && (
        <span class="others" title={`And ${counted(others, 'other transfer')}`}>
          +{others} more
        </span>
      )}
    </span>
  );
}
