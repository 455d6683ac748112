import { pino } from 'pino';
import { type LoggedEvent, type LoggedInput, type Mark, weightOf } from '../../../src/events/index.js';
import { openHistory } from '../../../src/history/index.js';
import type { Head } from '../../../src/pool/index.js';
import type { Tx } from '../../../src/tx/index.js';
import { lifeOf, txOf } from './life.js';
import { Random } from './random.js';
import { CHAIN_ID } from './sign.js';
import { type Summary, TxStream, type Workload } from './stream.js';

// A long history, written straight into a node's file. Signing and serving millions would take the best part of an
// hour, so the workload's first transactions are used over and over under new hashes and addresses.

const TEMPLATES = 10_000;
/** The history is spread over this long, which ends now. */
const SPAN_MS = 24 * 3_600_000;
const SAMPLES_PER_BLOCK = 10;
const RUN = '000000000001';

export interface Past {
  dataDir: string;
  blocks: readonly Head[];
  txsPerBlock: number;
}

/** A transaction whose sender appears in no other. */
export interface Sample {
  hash: string;
  from: string;
}

interface Copy {
  tx: Tx;
  /** Of the original. */
  summary: Summary;
  isLone: boolean;
}

/** Endless copies. Each round has new senders, and new recipients for its plain transfers. */
function* copies(workload: Workload): Generator<Copy, never> {
  const random = new Random(`${workload.seed} past`);
  const templates = new TxStream(workload, 'pending')
    .take(TEMPLATES)
    .map((one) => ({ tx: txOf(one), summary: one.summary }));
  for (let from = ''; ; ) {
    for (const [index, { tx, summary }] of templates.entries()) {
      const isFirst = templates[index - 1]?.tx.from !== tx.from;
      if (isFirst) from = random.hex(20);
      const copy = { ...tx, hash: random.hex(32), from, to: summary.calldataBytes === 0 ? random.hex(20) : tx.to };
      yield { tx: copy, summary, isLone: isFirst && templates[index + 1]?.tx.from !== tx.from };
    }
  }
}

function inputOf(block: Head, txs: readonly Copy[], at: number, lastSeq: number): LoggedInput {
  const { number, hash } = block;
  const place = { block: number, blockHash: hash, finalized: number };
  const mark: Mark = { run: RUN, time: at, ...place, phase: 'after', boot: 0, batch: 0, unheldSince: 0 };
  const lives = txs.map(({ tx, summary }, index) => lifeOf(tx, summary, block, index, at));
  const entries: LoggedEvent[] = [];
  for (const step of [0, 1, 2] as const) {
    for (const { [step]: event } of lives) {
      entries.push({ event, seq: lastSeq + entries.length + 1, mark, bytes: weightOf(event) });
    }
  }
  return { entries, saved: [], abandoned: [], head: block, finalized: number };
}

/** Fills each block with final transactions. Gives a few samples from each, oldest first. */
export async function writePast(workload: Workload, { dataDir, blocks, txsPerBlock }: Past): Promise<Sample[]> {
  const history = await openHistory({
    dataDir,
    chainId: BigInt(CHAIN_ID),
    genesis: null,
    retention: 2 * SPAN_MS,
    maxSize: 2 ** 40,
    log: pino({ level: 'silent' }),
    isSameChain: async () => true,
    snapshot: () => ({ blocks: [], txs: [] }),
  });
  try {
    if (history.store === null) throw new Error(history.problems.join(' '));
    const source = copies(workload);
    const samples: Sample[] = [];
    const end = Date.now();
    let seq = 0;
    let written = Promise.resolve();
    for (const [index, block] of blocks.entries()) {
      const drawn = Array.from({ length: txsPerBlock }, () => source.next().value);
      const lone = drawn.filter(({ isLone }) => isLone).slice(0, SAMPLES_PER_BLOCK);
      samples.push(...lone.map(({ tx: { hash, from } }) => ({ hash, from })));
      const input = inputOf(block, drawn, Math.round(end - SPAN_MS * (1 - index / blocks.length)), seq);
      seq += input.entries.length;
      // The next block is made while this one is written.
      await written;
      written = history.store.write([input], null);
    }
    await written;
    return samples;
  } finally {
    await history.stop();
  }
}
