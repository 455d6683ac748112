import type { Holding, Listing } from '../../pool/index.js';
import type { Tx, TxDetails } from '../../tx/index.js';
import type { Endpoint } from '../rpc/endpoint.js';
import type { Fault } from '../rpc/errors.js';

// What passes between the main thread and the snapshot worker. The worker speaks only when asked, once per command.

export interface WorkerSettings {
  readonly endpoint: Endpoint;
  readonly chainId: bigint;
  readonly timeout: number;
}

export type Command =
  /** Asks for a new snapshot, and for its first slice. `resend` names known transactions to report as if new. */
  | { readonly kind: 'start'; readonly resend: readonly string[] | 'all' }
  | { readonly kind: 'more' }
  /** After a whole snapshot: asks for some of the transactions that it lacked, which the worker then forgets. */
  | { readonly kind: 'sweep' };

/** Some of the differences between the snapshot and what the worker has reported before. */
export interface Slice {
  readonly listed: PackedHolding[];
  readonly gone: string[];
  /** Why each newly seen unreadable transaction is so. */
  readonly unreadable: string[];
  /** What there is to ask for next. It is null when all has been told. */
  readonly next: 'more' | 'sweep' | null;
  /** Why the snapshot ended early. The rest of the slice still holds. */
  readonly failure: Failure | null;
}

export type Failure = [fault: Fault, message: string, code: number | null, retryAfter: number | null];

/** Tuples cross threads faster than objects, whose keys would be copied each time. A known transaction has no body. */
export type PackedHolding =
  | [hash: string, listed: Listing]
  | [
      hash: string,
      listed: Listing,
      from: string,
      to: string | null,
      nonce: number,
      type: number,
      gas: number,
      value: bigint,
      maxFeePerGas: bigint,
      maxPriorityFeePerGas: bigint,
      maxBlobFee: bigint | null,
      raw: string | null,
      unencoded: TxDetails | null,
    ];

export function pack(tx: Tx, listed: Listing): PackedHolding {
  const { hash, from, to, nonce, type, gas, value, maxFeePerGas, maxPriorityFeePerGas, maxBlobFee, raw } = tx;
  const blobFee = maxBlobFee === 0n ? null : maxBlobFee;
  return [
    hash,
    listed,
    from,
    to,
    nonce,
    type,
    gas,
    value,
    maxFeePerGas,
    maxPriorityFeePerGas,
    blobFee,
    raw,
    tx.unencoded,
  ];
}

export function unpackAll(listed: readonly PackedHolding[], firstSeenAt: number): Holding[] {
  // A sender's transactions come together, and most calls go to a few contracts. Each address is kept once a slice.
  const addresses = new Map<string, string>();
  const shared = (address: string): string => {
    const known = addresses.get(address);
    if (known === undefined) addresses.set(address, address);
    return known ?? address;
  };
  return listed.map((packed) => unpack(packed, firstSeenAt, shared));
}

function unpack(packed: PackedHolding, firstSeenAt: number, shared: (address: string) => string): Holding {
  if (packed.length === 2) return { hash: packed[0], listed: packed[1], firstSeenAt, tx: null };
  const [hash, listed, from, to, nonce, type, gas, value, cap, tip, blobFee, raw, unencoded] = packed;
  // Every bigint arrives as an object of its own. Equal ones are shared again, to save memory.
  const tx = {
    hash,
    from: shared(from),
    to: to && shared(to),
    nonce,
    type,
    gas,
    value: value === 0n ? 0n : value,
    maxFeePerGas: cap,
    maxPriorityFeePerGas: tip === cap ? cap : tip,
    maxBlobFee: blobFee ?? 0n,
    raw,
    unencoded,
  };
  return { hash, listed, firstSeenAt, tx };
}
