import type { Api, FeeEstimate as Estimate, Source } from '../api.js';

export interface BlockSummary {
  baseFee: string;
  nextBaseFee: string;
  gasLimit: string;
}

export interface TipBand {
  min: string | null;
  max: string | null;
  count: number;
}

export interface Summary {
  pending: number;
  queued: number;
  healthy: boolean;
  syncing: boolean;
  problems: string[];
  chainId: string | null;
  block: BlockSummary | null;
  tips: TipBand[];
}

export interface FeeEstimate extends Estimate {
  levels: (Estimate['levels'][number] & { inclusionRate: number | null })[];
}

export interface Snapshot {
  summary: Summary;
  feeEstimate: FeeEstimate;
  sources: Source[];
}

export interface Sample {
  at: string;
  pending: number;
  queued: number;
}

const SNAPSHOT = `query Snapshot {
  summary {
    pending queued healthy syncing problems chainId
    block { baseFee nextBaseFee gasLimit }
    tips { min max count }
  }
  feeEstimate { nextBaseFee blocksScored levels { confidence maxPriorityFeePerGas maxFeePerGas hitRate inclusionRate } }
  sources { id name local healthy head holding exclusive seenFirst }
}`;

const HISTORY = 'query History { summary { history { at pending queued } } }';

export const loadSnapshot = (api: Api, signal: AbortSignal) => api.query<Snapshot>(SNAPSHOT, {}, { signal });

export async function loadHistory(api: Api, signal: AbortSignal): Promise<Sample[]> {
  const { summary } = await api.query<{ summary: { history: Sample[] } }>(HISTORY, {}, { signal });
  return summary.history;
}
