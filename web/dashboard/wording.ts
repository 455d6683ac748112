import type { Blocker, DropReason, ReplacementKind } from './api.js';

// What the API's codes mean: in a few words for a table, and in a sentence for the timeline.

interface Wording {
  readonly short: string;
  readonly long: string;
}

export const BLOCKERS: Record<Blocker, Wording> = {
  NONCE_GAP: { short: 'nonce gap', long: 'An earlier nonce of its sender is missing, and must be mined first.' },
  FEE_BELOW_BASE: { short: 'under base fee', long: 'Its fee cap is below the next base fee.' },
  BEHIND_UNDERPRICED: {
    short: 'behind a low fee',
    long: 'An earlier transaction of its sender is priced below the next base fee.',
  },
  OUTBID_BY_RIVAL: { short: 'outbid', long: 'A rival with the same nonce pays more. Only one of them can be mined.' },
  BLOB_FEE_BELOW_BASE: { short: 'under blob fee', long: 'Its fee cap for blobs is below the next blob base fee.' },
  INSUFFICIENT_FUNDS: {
    short: 'short of funds',
    long: "Its sender's balance does not cover it, or a transaction before it.",
  },
};

export const DROP_REASONS: Record<DropReason, Wording> = {
  REPLACED: { short: 'rival mined', long: 'A rival with the same nonce was mined.' },
  NONCE_USED: { short: 'nonce used', long: "Its sender's nonce moved past it, and no rival was seen." },
  DISCARDED: { short: 'discarded', long: 'Every Ethereum node that held it let it go.' },
  SOURCE_LOST: { short: 'fate unknown', long: 'The only nodes that had it left the cluster, so its fate is unknown.' },
};

export const REPLACEMENTS: Record<ReplacementKind, string> = {
  SPEEDUP: 'a speed-up',
  CANCEL: 'a cancel',
  OTHER: 'a rival',
};
