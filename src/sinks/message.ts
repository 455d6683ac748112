import { encode } from '@msgpack/msgpack';
import { LOCAL, type Movement, type TxState } from '../events/index.js';
import { detailsOf, gasOf, nonceOf } from '../tx/index.js';

/** The first moment of the year 1, by which Go means "no time". */
const GO_ZERO_TIME = -62_135_596_800_000;

// Go writes a type that marshals to text as `bin`, and go-ethereum's hex types are such.
const hex = (text: string | null | undefined) => (typeof text === 'string' ? Buffer.from(text, 'latin1') : null);
const quantity = (value: bigint | number | null | undefined) =>
  value === null || value === undefined ? null : hex(`0x${value.toString(16)}`);
const time = (at: number | null) => new Date(at ?? GO_ZERO_TIME);

/** A transaction as harmony publishes it, byte for byte. */
export function encodeMessage(state: TxState, pool: Movement['pool']): Buffer {
  const { tx, inclusion } = state;
  const details = detailsOf(tx);
  const source = state.sightings[0]?.source ?? LOCAL;
  const bytes = encode({
    BlockHash: hex(inclusion?.blockHash),
    BlockNumber: quantity(inclusion?.blockNumber),
    From: hex(tx.from),
    Gas: quantity(gasOf(tx)),
    GasPrice: quantity(tx.maxFeePerGas),
    Hash: hex(tx.hash),
    Input: hex(details.input),
    Nonce: quantity(nonceOf(tx)),
    To: hex(tx.to),
    TransactionIndex: quantity(inclusion?.index),
    Value: quantity(tx.value),
    Type: quantity(tx.type),
    ChainID: quantity(details.chainId),
    V: hex(details.v),
    R: hex(details.r),
    S: hex(details.s),
    QueuedAt: time(state.queuedAt),
    UnstuckAt: time(state.queuedUntil),
    PendingFrom: time(state.pendingAt),
    ConfirmedAt: time(pool === 'confirmed' ? state.settledAt : null),
    DroppedAt: time(pool === 'dropped' ? state.settledAt : null),
    Pool: pool,
    ReceivedFrom: source === LOCAL ? '' : source,
  });
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
