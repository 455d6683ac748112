import type { MemPoolTx, Transfer } from '../../../src/client/types.js';

/** What `PayingTx` needs of a `MemPoolTx`. The client's own queries and events have it all. */
export const PAYMENT_FIELDS =
  'from to inclusion { success } transfers { standard token from to amount tokenId executed }';

export interface PayingTx extends Pick<MemPoolTx, 'from' | 'to' | 'transfers'> {
  inclusion: { success: boolean | null } | null;
}

export const hasReverted = (tx: PayingTx) => tx.inclusion?.success === false;

/** The one that stands for them all in a row: the first that moves something of `payer`'s, or else of anyone's. */
export function mainTransfer(transfers: readonly Transfer[], payer: string): Transfer | undefined {
  const moving = transfers.filter(({ amount }) => amount !== '0');
  return moving.find(({ from }) => from === payer) ?? moving[0] ?? transfers[0];
}
