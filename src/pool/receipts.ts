import { isSameTransfer, type Transfer } from '../tx/index.js';
import type { Edit } from './store.js';
import type { Inclusion, TxState } from './types.js';

/** Of one transaction's lost blocks together. Past it, the earliest go. */
const MAX_LOST_TRANSFERS = 65_536;
/** What a transfer takes in memory, rounded up. */
const TRANSFER_BYTES = 320;

export const weightOfTransfers = (transfers?: readonly Transfer[]): number => TRANSFER_BYTES * (transfers?.length ?? 0);

/** Its receipt has not been read, so it may have paid anyone. */
export function lacksLogs({ transfers, success }: Inclusion): boolean {
  return transfers === undefined && success !== false;
}

/** The `lostTransfers` of a transaction whose block has just left the chain. */
export function lostTransfersOf({ inclusion, lostTransfers }: TxState): readonly Transfer[] | undefined {
  const [earlier, latest] = [lostTransfers ?? [], inclusion?.transfers ?? []];
  const fresh = latest.filter((transfer, index) => {
    const other = earlier[index];
    return other === undefined || !isSameTransfer(transfer, other);
  });
  return fresh.length === 0 ? lostTransfers : [...earlier, ...fresh].slice(-MAX_LOST_TRANSFERS);
}

/** The blocks that have mined transactions in memory whose logs are still to come. */
export class UnreadBlocks {
  private readonly counts = new Map<number, number>();
  private known: number | null | undefined = null;

  get lowest(): number | null {
    if (this.known === undefined) {
      this.known = null;
      for (const number of this.counts.keys()) this.known = Math.min(number, this.known ?? number);
    }
    return this.known;
  }

  note({ entry, place, state }: Edit): void {
    if (place === 'confirmed') this.count(state.inclusion, -1);
    if (entry.place === 'confirmed') this.count(entry.state.inclusion, 1);
  }

  private count(inclusion: Inclusion | null, change: 1 | -1): void {
    if (inclusion === null || !lacksLogs(inclusion)) return;
    const count = (this.counts.get(inclusion.blockNumber) ?? 0) + change;
    if (count > 0) this.counts.set(inclusion.blockNumber, count);
    else this.counts.delete(inclusion.blockNumber);
    this.known = undefined;
  }
}
