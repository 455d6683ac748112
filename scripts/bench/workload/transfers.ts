import type { Transfer } from '../../../src/tx/index.js';
import { Random } from './random.js';
import type { Summary } from './stream.js';
import { drawContract } from './traffic.js';

/** With one for each call of `transfer`, and from none to this many for other calls, a call has two on average. */
export const MOST_LOGS = 5;
const RANDOM_BYTES = 256;

export type TokenTransfer = Transfer & { readonly token: string };

/** What a transaction's receipt logs, which depends on nothing but the transaction. */
export function loggedTransfersOf({ hash, from, to, calldataBytes, tokenPayment }: Summary): TokenTransfer[] {
  if (to === null || calldataBytes === 0) return [];
  const sender = from.toLowerCase();
  const common = { standard: 'ERC20', tokenId: null } as const;
  if (tokenPayment !== null) {
    return [{ ...common, token: to, from: sender, to: tokenPayment.to, amount: BigInt(tokenPayment.amount) }];
  }

  // As in a swap or a payout: from the sender, through contracts, to a new address.
  const random = new Random(hash, RANDOM_BYTES);
  const count = random.below(MOST_LOGS + 1);
  const transfers: TokenTransfer[] = [];
  while (transfers.length < count) {
    const payee = transfers.length === count - 1 ? random.hex(20) : drawContract(random);
    const sides = { from: transfers.at(-1)?.to ?? sender, to: payee };
    transfers.push({ ...common, ...sides, token: drawContract(random), amount: BigInt(random.hex(8)) });
  }
  return transfers;
}
