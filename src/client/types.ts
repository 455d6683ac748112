// The API's types, as JSON. Amounts are decimal strings in wei, and times are ISO 8601.

export interface MemPoolTx {
  hash: string;
  /** EIP-55, as is `to`. */
  from: string;
  /** `0x` for a contract creation. */
  to: string;
  nonce: string;
  type: number;
  value: string;
  gas: string;
  input: string;
  selector: string | null;
  /** For types 0 and 1, both fees are the gas price. */
  maxFeePerGas: string;
  maxPriorityFeePerGas: string;
  /** At the next base fee. Negative while the cap is below it. */
  effectiveTip: string;
  pool: 'pending' | 'queued' | 'confirmed' | 'dropped';
  /** A duration such as `1m10.5s`, or `0 s` if it was never in that pool. */
  pendingFor: string;
  queuedFor: string;
  /** If `sightings` is empty, the time of its block. */
  firstSeenAt: string;
  /** False if it is mined and the node has no record of its wait. Absent if the node is too old. */
  recorded?: boolean;
  sightings: { source: string; at: string; held: boolean }[];
  blocker:
    | 'NONCE_GAP'
    | 'FEE_BELOW_BASE'
    | 'BEHIND_UNDERPRICED'
    | 'OUTBID_BY_RIVAL'
    | 'BLOB_FEE_BELOW_BASE'
    | 'INSUFFICIENT_FUNDS'
    | null;
  replaces: string | null;
  replacedBy: string | null;
  inclusion: {
    blockNumber: string;
    blockHash: string;
    index: number;
    confirmations: number;
    final: boolean;
    /** False if it reverted, and null if the receipt could not be had. */
    success: boolean | null;
    /** The block's timestamp. These three are null if they could not be had, and absent if the node is too old. */
    time?: string | null;
    gasUsed?: string | null;
    effectiveGasPrice?: string | null;
  } | null;
  dropReason: 'REPLACED' | 'NONCE_USED' | 'DISCARDED' | 'SOURCE_LOST' | null;
  /** From its value and input while it waits, and from its value and receipt once mined. Absent if the node is too old. */
  transfers?: Transfer[];
}

export interface Transfer {
  /** A pending `transferFrom` does not say which standard it belongs to, and is `UNKNOWN`. */
  standard: 'NATIVE' | 'ERC20' | 'ERC721' | 'ERC1155' | 'UNKNOWN';
  /** The contract, or null for the chain's own coin. Any contract can log a transfer, so check it. */
  token: string | null;
  from: string;
  to: string;
  /** In the token's smallest unit. */
  amount: string;
  tokenId: string | null;
  /** False while it is only what the transaction asks for. */
  executed: boolean;
}

export type EventKind =
  'QUEUED' | 'PENDING' | 'REPLACED' | 'CONFIRMED' | 'FINALIZED' | 'REORGED' | 'DROPPED' | 'EVICTED';

export interface TxEvent {
  /** The same on every node for the same happening. */
  id: string;
  cursor: string;
  kind: EventKind;
  at: string;
  /** As it stood at the event. */
  tx: MemPoolTx;
  replacement: { kind: 'SPEEDUP' | 'CANCEL' | 'OTHER'; hash: string } | null;
  /** The addresses of the filter's `party` or `list` that it matched. Absent if the node is too old. */
  matched?: string[];
}

/** All given conditions must hold, and a list matches any of its entries. */
export interface TxFilter {
  hash?: readonly string[];
  from?: readonly string[];
  /** The transaction's own recipient, which for a token transfer is the contract. For the payee, use `party`. */
  to?: readonly string[];
  /** The transaction's own sender or recipient. It misses tokens that are sent to the address, and `party` does not. */
  address?: readonly string[];
  /** Its sender, its recipient, or either side of one of its transfers. */
  party?: readonly string[];
  /** One of its transfers is of one of these tokens. With `party` or `list`, the same transfer must match both. */
  token?: readonly string[];
  /** As `party`, with the addresses that this watch list has at the time of each event. */
  list?: string;
  nonce?: string;
  selector?: readonly string[];
  type?: readonly number[];
  minValue?: string;
  maxValue?: string;
  minTip?: string;
  minSources?: number;
}

export interface TxPage {
  items: MemPoolTx[];
  /** Pass it as `after` for the next page. Null on the last. */
  next: string | null;
  /** Pass it to `events` as `after` to follow on from this page. */
  eventCursor: string;
}

export interface EventPage {
  /** Newest first. */
  items: TxEvent[];
  /** Pass it as `after` for the next page. Null on the last, and only then: a page can be empty. */
  next: string | null;
  /** The time from which the node has every event. */
  keptSince: string;
}

export interface Account {
  address: string;
  nextNonce: string;
  missingNonces: { first: string; last: string }[];
  txs: MemPoolTx[];
}

export interface FeeEstimate {
  nextBaseFee: string;
  blocksScored: number;
  levels: {
    confidence: number;
    maxPriorityFeePerGas: string;
    maxFeePerGas: string;
    hitRate: number | null;
    /** Absent if the node is too old. */
    inclusionRate?: number | null;
  }[];
}

export interface Source {
  id: string;
  name: string;
  local: boolean;
  healthy: boolean;
  head: string | null;
  holding: number;
  exclusive: number;
  seenFirst: number;
}
