import { NO_TRANSFERS, type Transfer, type Tx } from '../../tx/index.js';
import { type ByteReader, type ByteWriter, present } from './bytes.js';

const STANDARDS = ['NATIVE', 'ERC20', 'ERC721', 'ERC1155', 'UNKNOWN'] as const;
/** Most addresses in a transfer are the transaction's own, and then take one byte. */
const ROLES = ['nobody', 'sender', 'recipient', 'other'] as const;

export function writeTransfers(out: ByteWriter, transfers: readonly Transfer[], tx: Tx): void {
  const writeAddress = (address: string | null): void => {
    if (address === null) out.choice(ROLES, 'nobody');
    else if (address === tx.from || address === tx.to) out.choice(ROLES, address === tx.from ? 'sender' : 'recipient');
    else {
      out.choice(ROLES, 'other');
      out.hex(address);
    }
  };
  out.list(transfers, ({ standard, token, from, to, amount, tokenId }) => {
    out.choice<(typeof STANDARDS)[number]>(STANDARDS, standard);
    for (const address of [token, from, to]) writeAddress(address);
    out.big(amount);
    out.big(tokenId);
  });
}

export function readTransfers(from: ByteReader, tx: Tx): readonly Transfer[] {
  const readAddress = (): string | null => {
    const role = from.choice(ROLES);
    if (role === 'other') return from.hex();
    return role === 'nobody' ? null : tx[role === 'sender' ? 'from' : 'to'];
  };
  const transfers = from.list(() => ({
    standard: from.choice(STANDARDS),
    token: readAddress(),
    from: present(readAddress()),
    to: present(readAddress()),
    amount: from.big(),
    tokenId: from.bigOrNull(),
  }));
  return transfers.length === 0 ? NO_TRANSFERS : transfers;
}
