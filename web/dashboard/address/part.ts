import type { Transfer } from '../../../src/client/types.js';
import { mainTransfer, type PayingTx } from '../tokens/main-transfer.js';

/** The part that one address has in a transaction. */
export interface Part {
  readonly direction: 'Out' | 'In' | 'Self' | 'Swap';
  /** The other side, or `0x` for a new contract. */
  readonly other: string;
  readonly paid: Transfer | undefined;
  readonly got: Transfer | undefined;
  /** How many more of its transfers involve the address. */
  readonly more: number;
}

/** `address` has its checksum, as the API gives it. */
export function partOf(address: string, { from, to, transfers = [] }: PayingTx): Part {
  const own = transfers.filter((transfer) => transfer.from === address || transfer.to === address);
  const pick = (side: 'from' | 'to') => {
    const oneWay = own.filter((transfer) => transfer[side] === address && transfer.from !== transfer.to);
    return mainTransfer(oneWay, from);
  };
  const [paid, got] = [pick('from'), pick('to')];
  const more = Math.max(own.length - (paid && got ? 2 : 1), 0);

  if (paid) return { direction: got ? 'Swap' : 'Out', other: paid.to, paid, got, more };
  if (got) return { direction: 'In', other: got.from, paid, got, more };
  if (own[0] || (from === address && to === address))
    return { direction: 'Self', other: address, paid, got: own[0], more };
  // With no transfer of its own, it sent a call, was called, or was to be paid by one that reverted.
  const isSender = from === address;
  return { direction: isSender ? 'Out' : 'In', other: isSender ? to : from, paid, got, more };
}
