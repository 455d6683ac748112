import { type LoggedEvent, type Mark, weightOf } from '../../events/index.js';
import type { BlockRef, Head, Inclusion, PoolEvent, Revision, Sighting, TxState } from '../../pool/index.js';
import { gasOf, isOversized, nonceOf, type Transfer, type Tx } from '../../tx/index.js';
import type { ByteReader, ByteWriter } from './bytes.js';
import { readTransfers, writeTransfers } from './transfers.js';

// The bytes of each value in format 1. The order of fields and of choices is part of the format.

export const KINDS = [
  'QUEUED',
  'PENDING',
  'REPLACED',
  'CONFIRMED',
  'FINALIZED',
  'REORGED',
  'DROPPED',
  'EVICTED',
  'SIGHTED',
  'RECEIPT',
  'RECEIPT_LOST',
] as const;
const STATUSES = ['pending', 'queued', 'confirmed', 'dropped'] as const;
const LISTINGS = ['pending', 'queued', 'unknown'] as const;
const BLOCKERS = [
  'NONCE_GAP',
  'FEE_BELOW_BASE',
  'BEHIND_UNDERPRICED',
  'OUTBID_BY_RIVAL',
  'BLOB_FEE_BELOW_BASE',
  'INSUFFICIENT_FUNDS',
] as const;
const DROP_REASONS = ['REPLACED', 'NONCE_USED', 'DISCARDED', 'SOURCE_LOST'] as const;
const PHASES = ['after', 'applying', 'undoing'] as const;
/** `logged` says that the transfers come first, and then the outcome. */
const OUTCOMES = [false, true, 'logged'] as const;
/** Added to `final`, it says that the lost transfers follow. */
const HAS_LOST_TRANSFERS = 2;

/** Writes what many values share: a body, or a word such as a source, a run or a block's hash. */
export interface Sharing {
  tx(out: ByteWriter, tx: Tx): void;
  word(out: ByteWriter, text: string): void;
}

export interface Shared {
  tx(from: ByteReader): Tx;
  word(from: ByteReader): string;
}

/** Fails to compile once a choice is added to the type but not to the format. */
function choose<const T>(out: ByteWriter, choices: readonly T[], value: NoInfer<T> | null): void {
  out.choice(choices, value);
}

export function writeTx(out: ByteWriter, tx: Tx): void {
  out.hex(tx.hash);
  out.hex(tx.from);
  out.maybe(tx.to, (to) => out.hex(to));
  out.number(tx.nonce);
  out.number(tx.type);
  out.number(tx.gas);
  out.big(tx.value);
  out.big(tx.maxFeePerGas);
  out.big(tx.maxPriorityFeePerGas);
  out.big(tx.maxBlobFee);
  out.maybe(tx.raw, (raw) => out.latin1(raw));
  out.maybe(tx.unencoded, ({ input, chainId, v, r, s, maxFeePerBlobGas, blobVersionedHashes }) => {
    out.hex(input);
    out.big(chainId);
    for (const part of [v, r, s]) out.hex(part);
    out.big(maxFeePerBlobGas);
    out.maybe(blobVersionedHashes, (hashes) => out.list(hashes, (hash) => out.hex(hash)));
    if (isOversized(tx)) for (const exact of [nonceOf(tx), gasOf(tx)]) out.big(exact);
  });
}

export function readTx(from: ByteReader): Tx {
  const tx = {
    hash: from.hex(),
    from: from.hex(),
    to: from.flag() ? from.hex() : null,
    nonce: from.number(),
    type: from.number(),
    gas: from.number(),
    value: from.big(),
    maxFeePerGas: from.big(),
    maxPriorityFeePerGas: from.big(),
    maxBlobFee: from.big(),
    raw: from.flag() ? from.latin1() : null,
    unencoded: from.maybe(() => ({
      input: from.hex(),
      chainId: from.bigOrNull(),
      v: from.hex(),
      r: from.hex(),
      s: from.hex(),
      maxFeePerBlobGas: from.bigOrNull(),
      blobVersionedHashes: from.maybe(() => from.list(() => from.hex())),
    })),
  };
  if (tx.unencoded === null || !isOversized(tx)) return tx;
  return { ...tx, unencoded: { ...tx.unencoded, exact: { nonce: from.big(), gas: from.big() } } };
}

/** All but its own body. Times are counted back from `base`. */
export function writeState(out: ByteWriter, state: TxState, base: number, sharing: Sharing): void {
  choose(out, STATUSES, state.status);
  out.time(state.queuedAt, base);
  out.time(state.queuedUntil, base);
  out.time(state.pendingAt, base);
  out.time(state.pendingUntil, base);
  out.time(state.settledAt, base);
  writeSightings(out, state.sightings, base, sharing);
  out.maybe(state.replaces, (tx) => sharing.tx(out, tx));
  out.maybe(state.replacedBy, (tx) => sharing.tx(out, tx));
  out.maybe(state.inclusion, (inclusion) => {
    writeBlockRef(out, inclusion, sharing);
    out.number(inclusion.index);
    out.time(inclusion.time, base);
    if (inclusion.transfers !== undefined) {
      choose(out, OUTCOMES, 'logged');
      writeTransfers(out, inclusion.transfers, state.tx);
    }
    choose(out, OUTCOMES, inclusion.success);
    out.number(inclusion.gasUsed);
    out.big(inclusion.effectiveGasPrice);
  });
  out.count(Number(state.final) + (state.lostTransfers === undefined ? 0 : HAS_LOST_TRANSFERS));
  if (state.lostTransfers !== undefined) writeTransfers(out, state.lostTransfers, state.tx);
  choose(out, DROP_REASONS, state.dropReason);
  out.maybe(state.spentIn, (block) => writeBlockRef(out, block, sharing));
  out.big(state.lowestBaseFee);
  out.time(state.knownAt, base);
  out.maybe(state.revision, (revision) => writeRevision(out, revision, base));
}

export function readState(from: ByteReader, tx: Tx, base: number, shared: Shared): TxState {
  let lostTransfers: readonly Transfer[] | undefined;
  const readFinal = (): boolean => {
    const flags = from.count();
    if (flags >= HAS_LOST_TRANSFERS) lostTransfers = readTransfers(from, tx);
    return flags % HAS_LOST_TRANSFERS === 1;
  };
  const state = {
    tx,
    status: from.choice(STATUSES),
    queuedAt: from.timeOrNull(base),
    queuedUntil: from.timeOrNull(base),
    pendingAt: from.timeOrNull(base),
    pendingUntil: from.timeOrNull(base),
    settledAt: from.timeOrNull(base),
    sightings: readSightings(from, base, shared),
    replaces: from.flag() ? shared.tx(from) : null,
    replacedBy: from.flag() ? shared.tx(from) : null,
    inclusion: from.flag() ? readInclusion(from, tx, base, shared) : null,
    final: readFinal(),
    dropReason: from.choiceOrNull(DROP_REASONS),
    spentIn: from.flag() ? { blockNumber: from.number(), blockHash: shared.word(from) } : null,
    lowestBaseFee: from.bigOrNull(),
    knownAt: from.timeOrNull(base),
    revision: from.flag() ? readRevision(from, base) : null,
  };
  return lostTransfers === undefined ? state : { ...state, lostTransfers };
}

export function writeSightings(out: ByteWriter, sightings: readonly Sighting[], base: number, sharing: Sharing): void {
  out.list(sightings, ({ source, at, listed }) => {
    sharing.word(out, source);
    out.time(at, base);
    choose(out, LISTINGS, listed);
  });
}

export function readSightings(from: ByteReader, base: number, shared: Shared): Sighting[] {
  return from.list(() => ({ source: shared.word(from), at: from.time(base), listed: from.choiceOrNull(LISTINGS) }));
}

function writeBlockRef(out: ByteWriter, { blockNumber, blockHash }: BlockRef, sharing: Sharing): void {
  out.number(blockNumber);
  sharing.word(out, blockHash);
}

function readInclusion(from: ByteReader, tx: Tx, base: number, shared: Shared): Inclusion {
  const [blockNumber, blockHash, index, time] = [
    from.number(),
    shared.word(from),
    from.number(),
    from.timeOrNull(base),
  ];
  const first = from.choiceOrNull(OUTCOMES);
  const transfers = first === 'logged' ? readTransfers(from, tx) : undefined;
  const outcome = first === 'logged' ? from.choiceOrNull(OUTCOMES) : first;
  const success = outcome === null ? null : outcome === true;
  return {
    blockNumber,
    blockHash,
    index,
    time,
    success,
    gasUsed: from.numberOrNull(),
    effectiveGasPrice: from.bigOrNull(),
    transfers,
  };
}

export function writeRevision(out: ByteWriter, revision: Revision, base: number): void {
  out.number(revision.lap);
  out.list(revision.trail, (code) => out.number(code));
  out.number(revision.heardLap);
  out.number(revision.heardCode);
  out.flag(revision.disputed);
  out.time(revision.at, base);
}

export function readRevision(from: ByteReader, base: number): Revision {
  return {
    lap: from.number(),
    trail: from.list(() => from.number()),
    heardLap: from.number(),
    heardCode: from.number(),
    disputed: from.flag(),
    at: from.time(base),
  };
}

/** All but what a row has columns for: its number, kind, time and body. The mark is first, to be read alone. */
export function writeEvent(out: ByteWriter, { event, mark }: LoggedEvent, sharing: Sharing): void {
  sharing.word(out, mark.run);
  out.time(mark.time, event.at);
  out.number(mark.block);
  sharing.word(out, mark.blockHash);
  choose(out, PHASES, mark.phase);
  out.number(mark.finalized);
  out.number(mark.boot);
  out.number(mark.batch);
  // A null in its place says that the unread block comes first.
  if (mark.unread !== undefined) for (const value of [null, mark.unread]) out.number(value);
  out.number(mark.unheldSince);

  writeState(out, event.state, event.at, sharing);
  choose(out, STATUSES, event.previous);
  choose(out, BLOCKERS, event.blocker);
  out.maybe(event.head, ({ number, nextBaseFee }) => {
    out.number(number);
    out.big(nextBaseFee);
  });
  out.number(event.lap);
}

export function readMark(from: ByteReader, at: number, shared: Shared): Mark {
  const mark = {
    run: shared.word(from),
    time: from.time(at),
    block: from.number(),
    blockHash: shared.word(from),
    phase: from.choice(PHASES),
    finalized: from.number(),
    boot: from.number(),
    batch: from.number(),
  };
  const unheldSince = from.numberOrNull();
  if (unheldSince !== null) return { ...mark, unheldSince };
  return { ...mark, unread: from.number(), unheldSince: from.number() };
}

export interface EventColumns extends Pick<PoolEvent, 'kind' | 'at'> {
  readonly seq: number;
  readonly tx: Tx;
}

export function readEvent(from: ByteReader, { seq, kind, at, tx }: EventColumns, shared: Shared): LoggedEvent {
  const mark = readMark(from, at, shared);
  const event: PoolEvent = {
    kind,
    at,
    state: readState(from, tx, at, shared),
    previous: from.choiceOrNull(STATUSES),
    blocker: from.choiceOrNull(BLOCKERS),
    head: from.flag() ? { number: from.number(), nextBaseFee: from.big() } : null,
    lap: from.number(),
  };
  return { event, seq, mark, bytes: weightOf(event) };
}

export function writeHead(out: ByteWriter, head: Head): void {
  out.number(head.number);
  out.hex(head.hash);
  out.hex(head.parentHash);
  out.number(head.time);
  out.number(head.gasUsed);
  out.number(head.gasLimit);
  out.big(head.baseFee);
  // A null in place of the next base fee says that the next blob base fee comes first.
  if (head.nextBlobBaseFee !== undefined) for (const value of [null, head.nextBlobBaseFee]) out.big(value);
  out.big(head.nextBaseFee);
}

export function readHead(from: ByteReader): Head {
  const header = {
    number: from.number(),
    hash: from.hex(),
    parentHash: from.hex(),
    time: from.number(),
    gasUsed: from.number(),
    gasLimit: from.number(),
    baseFee: from.big(),
  };
  const nextBaseFee = from.bigOrNull();
  if (nextBaseFee !== null) return { ...header, nextBaseFee };
  return { ...header, nextBlobBaseFee: from.big(), nextBaseFee: from.big() };
}
