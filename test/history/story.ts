import { createHash } from 'node:crypto';
import { weightOf } from '../../src/events/index.js';
import { firstStateOf } from '../../src/pool/index.js';
import { RlpWriter } from '../../src/tx/rlp-writer.js';
import { squeeze } from '../../src/tx/squeeze.js';

export const hex = (name, bytes = 32) =>
  `0x${createHash('sha256')
    .update(String(name))
    .digest('hex')
    .slice(0, 2 * bytes)}`;

const writer = new RlpWriter();

/** A `raw` that has this input and nothing else of note. The store reads the input for its transfers. */
export function rawWith(input) {
  const bytes = writer.envelope(0, () => {
    for (const field of ['0x', '0x', '0x', hex('shop', 20), '0x', `0x${Buffer.from(input).toString('hex')}`])
      writer.string(field);
    for (const field of ['0x1b', '0x01', '0x01']) writer.string(field);
  });
  return squeeze(bytes);
}

/** Unsigned, since the store checks no signature and some tests need a great many. */
export const madeUpTx = (name, fields = {}) => ({
  hash: hex(`tx ${name}`),
  from: hex(`sender ${name}`, 20),
  to: hex('shop', 20),
  nonce: 0,
  type: 2,
  gas: 21_000,
  value: 10n ** 18n,
  maxFeePerGas: 10n ** 10n,
  maxPriorityFeePerGas: 10n ** 9n,
  maxBlobFee: 0n,
  raw: rawWith(`body of ${name}`),
  unencoded: null,
  ...fields,
});

export const madeUpTxs = (name, count, fields = {}) =>
  Array.from({ length: count }, (_, index) => madeUpTx(`${name} ${index}`, fields));

const unseen = (tx) => ({ ...firstStateOf(tx), status: 'pending', lowestBaseFee: 7n });

/** Makes the inputs that a log would write, and remembers what it has told. */
export class Story {
  run = 'aaaaaaaaaaaa';
  seq = 0;
  blocks = [];
  finalized = -1;
  told = [];
  states = new Map();

  constructor(public now = Date.UTC(2026, 0, 1)) {}

  get head() {
    return this.blocks.at(-1) ?? null;
  }

  /** Each change is a kind, a transaction and what is new in its state. */
  tell(changes, rest = {}) {
    const { head, finalized, run, now } = this;
    const place = { block: head?.number ?? -1, blockHash: head?.hash ?? '', phase: 'after', finalized };
    const mark = { run, time: now, ...place, boot: 2 ** 48 - 1, batch: this.seq, unheldSince: 0 };
    const entries = changes.map(([kind, tx, fields]) => {
      const before = this.states.get(tx.hash);
      const state = { ...(before ?? unseen(tx)), ...fields };
      this.states.set(tx.hash, state);
      const eventHead = head && { number: head.number, nextBaseFee: head.nextBaseFee };
      const event = { kind, at: now, state, previous: before?.status ?? null, blocker: null, head: eventHead, lap: 0 };
      return { event, seq: ++this.seq, mark, bytes: weightOf(event) };
    });
    for (const entry of entries) this.told.push(entry);
    return { entries, saved: [], abandoned: [], head, finalized, ...rest };
  }

  pend(txs, fields = {}) {
    const sightings = [{ source: 'local', at: this.now, listed: 'pending' }];
    return this.tell(
      txs.map((tx) => ['PENDING', tx, { status: 'pending', pendingAt: this.now, sightings, ...fields }]),
    );
  }

  drop(txs, fields = {}) {
    const dropped = { status: 'dropped', dropReason: 'DISCARDED', settledAt: this.now, ...fields };
    return this.tell(txs.map((tx) => ['DROPPED', tx, dropped]));
  }

  mine(txs = [], fork = '') {
    const number = (this.head?.number ?? 0) + 1;
    const [hash, parentHash] = [hex(`block ${number} ${fork}`), this.head?.hash ?? hex('genesis')];
    const gas = { gasUsed: 21_000 * txs.length, gasLimit: 30_000_000, baseFee: 7n, nextBaseFee: 7n };
    this.blocks.push({ number, hash, parentHash, time: this.now, ...gas });
    const receipt = { time: this.now, success: true, gasUsed: 21_000, effectiveGasPrice: 10n ** 9n };
    return this.tell(
      txs.map((tx, index) => {
        const inclusion = { blockNumber: number, blockHash: hash, index, ...receipt };
        return ['CONFIRMED', tx, { status: 'confirmed', settledAt: this.now, dropReason: null, inclusion }];
      }),
    );
  }

  finalize(txs) {
    this.finalized = this.head.number;
    return this.tell(txs.map((tx) => ['FINALIZED', tx, { final: true }]));
  }

  /** From pending to final. */
  live(txs) {
    return [this.pend(txs), this.mine(txs), this.finalize(txs)];
  }

  saved(tx, evicted = false) {
    return { state: this.states.get(tx.hash), evicted };
  }

  eventsOf(tx) {
    return this.told.filter(({ event }) => event.state.tx.hash === tx.hash && event.kind !== 'SIGHTED');
  }
}

export const refOf = ({ number, hash }) => ({ blockNumber: number, blockHash: hash });
