import { formatDuration, formatTime, gweiOf } from '../common/formats.js';
import { type Blocker, type EventHead, LOCAL, type Status, type TxState } from '../pool/index.js';
import { bytesOf, effectiveTipOf, gasOf, nonceOf, selectorOf } from '../tx/index.js';
import { publicTransfersOf } from './public-transfers.js';
import type { TxText } from './tx-text.js';

/** When a row is seen: at a query, or at an event. */
export interface Moment {
  readonly at: number;
  readonly head: EventHead | null;
  blockerOf(state: TxState): Blocker | null;
  /** This node's id as a source. */
  localId(): string;
  /** The state's inclusion is in a block that has left the chain. */
  readonly reorged: boolean;
}

/** A transaction's public form. Its fields are getters: compiled queries read those directly, and only the ones selected. */
export class TxRow {
  constructor(
    private readonly state: TxState,
    private readonly text: TxText,
    private readonly moment: Moment,
    readonly pool: Status,
  ) {}

  get hash() {
    return this.state.tx.hash;
  }
  get from() {
    return this.text.from;
  }
  get to() {
    return this.text.to;
  }
  get nonce() {
    return String(nonceOf(this.state.tx));
  }
  get value() {
    return this.text.value;
  }
  get input() {
    return this.text.details.input;
  }
  get selector() {
    return selectorOf(this.state.tx);
  }
  get type() {
    return this.state.tx.type;
  }
  get chainId() {
    return this.text.details.chainId?.toString() ?? null;
  }
  get v() {
    return this.text.details.v;
  }
  get r() {
    return this.text.details.r;
  }
  get s() {
    return this.text.details.s;
  }
  get raw() {
    const bytes = bytesOf(this.state.tx);
    return bytes && `0x${bytes.toString('hex')}`;
  }

  get gas() {
    return String(gasOf(this.state.tx));
  }
  get gasPrice() {
    return this.text.gasPrice;
  }
  get gasPriceGwei() {
    return gweiOf(this.state.tx.maxFeePerGas);
  }
  get maxFeePerGas() {
    return String(this.state.tx.maxFeePerGas);
  }
  get maxPriorityFeePerGas() {
    return String(this.state.tx.maxPriorityFeePerGas);
  }
  get effectiveTip() {
    return String(effectiveTipOf(this.state.tx, this.moment.head?.nextBaseFee ?? 0n));
  }
  get maxFeePerBlobGas() {
    return this.text.details.maxFeePerBlobGas?.toString() ?? null;
  }
  get blobVersionedHashes() {
    return this.text.details.blobVersionedHashes;
  }

  get pendingFor() {
    return this.stay(this.state.pendingAt, this.state.pendingUntil);
  }
  get queuedFor() {
    return this.stay(this.state.queuedAt, this.state.queuedUntil);
  }
  get firstSeenAt() {
    const { sightings, settledAt, inclusion } = this.state;
    if (sightings.length === 0) return formatTime(settledAt ?? inclusion?.time ?? this.moment.at);
    return formatTime(Math.min(...sightings.map(({ at }) => at)));
  }
  get recorded() {
    const { sightings, settledAt, status } = this.state;
    return sightings.length > 0 || status !== 'confirmed' || settledAt !== null;
  }
  get sightings() {
    return this.state.sightings
      .toSorted((a, b) => a.at - b.at)
      .map(({ source, at, listed }) => ({
        source: source === LOCAL ? this.moment.localId() : source,
        at: formatTime(at),
        held: listed !== null,
      }));
  }

  get blocker() {
    return this.moment.blockerOf(this.state);
  }
  get replaces() {
    return this.state.replaces?.hash ?? null;
  }
  get replacedBy() {
    return this.state.replacedBy?.hash ?? null;
  }
  get dropReason() {
    return this.state.dropReason;
  }
  get inclusion() {
    const { inclusion, final } = this.state;
    if (inclusion === null) return null;
    const { blockNumber, blockHash, index, success, time, gasUsed, effectiveGasPrice } = inclusion;
    const confirmations = this.moment.reorged ? 0 : depthOf(blockNumber, this.moment.head);
    return {
      blockNumber: String(blockNumber),
      blockHash,
      index,
      success,
      confirmations,
      final,
      time: time === null ? null : formatTime(time),
      gasUsed: gasUsed?.toString() ?? null,
      effectiveGasPrice: effectiveGasPrice?.toString() ?? null,
    };
  }

  get transfers() {
    return publicTransfersOf(this.state, this.moment.reorged);
  }

  private stay(since: number | null, until: number | null): string {
    return since === null ? '0 s' : formatDuration((until ?? this.moment.at) - since);
  }
}

/** 1 for the head itself, 0 for a block that this node has not reached. */
export function depthOf(blockNumber: number, head: EventHead | null): number {
  return head === null ? 0 : Math.max(0, head.number - blockNumber + 1);
}
