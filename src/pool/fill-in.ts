import { weightOfTransfers } from './receipts.js';
import type { Store } from './store.js';
import type { Inclusion } from './types.js';

/** What has since been learnt of a transaction in a block. Null is "still not known". */
export interface LateFacts
  extends Pick<Inclusion, 'blockHash' | 'time' | 'success' | 'gasUsed' | 'effectiveGasPrice' | 'transfers'> {
  readonly hash: string;
}

/** Adds what an inclusion lacks, and changes nothing that it has. The verdict stays, so by rule 12 it is no public event. */
export function fillIn(store: Store, { hash, blockHash, ...late }: LateFacts): void {
  const entry = store.entryOf(hash);
  const known = entry?.state.inclusion;
  if (entry === undefined || known?.blockHash !== blockHash) return;
  const fields = ['time', 'success', 'gasUsed', 'effectiveGasPrice'] as const;
  const hasNewLogs = known.transfers === undefined && late.transfers !== undefined;
  if (!hasNewLogs && !fields.some((field) => known[field] === null && late[field] !== null)) return;
  if (hasNewLogs) store.chain.weigh(known.blockNumber, weightOfTransfers(late.transfers));
  store.edit(entry).inclusion = {
    ...known,
    time: known.time ?? late.time,
    success: known.success ?? late.success,
    gasUsed: known.gasUsed ?? late.gasUsed,
    effectiveGasPrice: known.effectiveGasPrice ?? late.effectiveGasPrice,
    transfers: known.transfers ?? late.transfers,
  };
}
