import { lacksLogs, type TxState } from '../pool/index.js';
import { checksumAddress, isSameTransfer, requestedTransfersOf, type Transfer, valueTransfersOf } from '../tx/index.js';

export interface PublicTransfer extends Pick<Transfer, 'standard' | 'token' | 'from' | 'to'> {
  readonly amount: string;
  readonly tokenId: string | null;
  readonly executed: boolean;
}

/** In a REORGED they are those of the lost block, so that a reader can tell what to take back. */
export function publicTransfersOf({ tx, inclusion }: TxState, isReorged: boolean): PublicTransfer[] {
  if (inclusion === null || lacksLogs(inclusion))
    return requestedTransfersOf(tx).map((one) => publicTransferOf(one, false));
  if (inclusion.success === false) return [];
  const logged = inclusion.transfers ?? [];
  // With EIP-7708, the receipt has the transaction's own value too.
  const unlogged = valueTransfersOf(tx).filter((value) => !logged.some((one) => isSameTransfer(one, value)));
  // A receipt from before Byzantium has no status, so its logs are sure and its value is not.
  return [
    ...unlogged.map((one) => publicTransferOf(one, !isReorged && inclusion.success === true)),
    ...logged.map((one) => publicTransferOf(one, !isReorged)),
  ];
}

export function publicTransferOf(
  { standard, token, from, to, amount, tokenId }: Transfer,
  executed: boolean,
): PublicTransfer {
  return {
    standard,
    token: token === null ? null : checksumAddress(token),
    from: checksumAddress(from),
    to: checksumAddress(to),
    amount: String(amount),
    tokenId: tokenId === null ? null : String(tokenId),
    executed,
  };
}
