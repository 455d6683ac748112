import type { Api, FeeEstimate, Source } from '../api.js';

export interface BlockSummary {
  number: string;
  time: string;
  baseFee: string;
  nextBaseFee: string;
  gasUsed: string;
  gasLimit: string;
  txCount: number;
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
  problems: string[];
  chainId: string | null;
  block: BlockSummary | null;
  tips: TipBand[];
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
    pending queued healthy problems chainId
    block { number time baseFee nextBaseFee gasUsed gasLimit txCount }
    tips { min max count }
  }
  feeEstimate { nextBaseFee blocksScored levels { confidence maxPriorityFeePerGas maxFeePerGas hitRate } }
  sources { id name local healthy head holding exclusive seenFirst }
}`;

const HISTORY = 'query History { summary { history { at pending queued } } }';

export const loadSnapshot = (api: Api, signal: AbortSignal) => api.query<Snapshot>(SNAPSHOT, {}, { signal });

export async function loadHistory(api: Api, signal: AbortSignal): Promise<Sample[]> {
  const { summary } = await api.query<{ summary: { history: Sample[] } }>(HISTORY, {}, { signal });
  return summary.history;
}
