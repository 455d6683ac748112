import type { EventKind, MemPoolTx, TxEvent } from '../../../src/client/types.js';

export interface StoryTx extends MemPoolTx {
  expectedBlock?: number | null;
  maxFeePerBlobGas?: string | null;
}

export interface PastEvent {
  kind: EventKind;
  at: string;
  replacement: TxEvent['replacement'];
  tx: Pick<MemPoolTx, 'dropReason' | 'transfers' | 'pendingFor' | 'queuedFor'> & {
    inclusion: { blockNumber: string; time?: string | null } | null;
  };
}

export interface Head {
  number: string;
  hash: string;
}

/** A transaction, its rivals and its past. A rival is null if there is none, or the node cannot find it. */
export interface Story {
  tx: StoryTx;
  /** The node has no verdict and no longer follows it, so `tx` is only how it last stood. */
  isLost: boolean;
  replaces: StoryTx | null;
  replacedBy: StoryTx | null;
  /** The other transaction that was mined with its nonce, or that leads now: the end of a chain of replacements. */
  successor: StoryTx | null;
  /** Oldest first. Null if the node cannot give them. */
  events: PastEvent[] | null;
}

export const isWaiting = ({ pool }: MemPoolTx) => pool === 'pending' || pool === 'queued';

export const isSpent = (reason: MemPoolTx['dropReason']) => reason === 'REPLACED' || reason === 'NONCE_USED';

/** As the schema defines `ReplacementKind`. The API states it only on events. */
export function replacementKind(old: MemPoolTx, rival: MemPoolTx): 'SPEEDUP' | 'CANCEL' | 'OTHER' {
  if (rival.to === old.to && rival.value === old.value && rival.input === old.input) return 'SPEEDUP';
  return isCancel(rival) ? 'CANCEL' : 'OTHER';
}

export const isCancel = ({ from, to, value, input }: MemPoolTx) => to === from && value === '0' && input === '0x';
