import type { Transfer } from '../../../src/client/types.js';
import { counted } from '../format.js';
import { Sum } from '../tokens/sum.js';
import { AddressLink } from '../ui/links.js';

/** An airdrop can have thousands, each with a token to look up. */
const MAX_TRANSFERS = 50;

export function TransferList({ transfers }: { transfers: readonly Transfer[] }) {
  return (
    <ul class="transfers">
      {transfers.slice(0, MAX_TRANSFERS).map((transfer, index) => (
        <li key={index}>
          <Sum transfer={transfer} exact />{' '}
          <span class="sides">
            from <AddressLink address={transfer.from} /> to <AddressLink address={transfer.to} />
          </span>
        </li>
      ))}
      {transfers.length > MAX_TRANSFERS && (
        <li class="note">and {counted(transfers.length - MAX_TRANSFERS, 'more transfer')}</li>
      )}
    </ul>
  );
}
