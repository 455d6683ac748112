import type { Inclusion, MinedTx } from '../../pool/index.js';
import { hasSlot } from '../../tx/index.js';
import type { Context } from '../context.js';
import { lookUp, statedHash } from '../lookups.js';
import { type Call, isObject, isRefusal, readNumber, toQuantity, unwrap } from '../rpc/index.js';

// For when the blocks after ours are pruned, so that no `parentHash` links our unfinalized blocks to the chain.

/** Nothing is known of the blocks between the two. */
export interface Findings {
  /** The highest of our blocks that is final, or is shown to be on the chain. */
  standing: number;
  /** The lowest that is shown to have left it, or Infinity. */
  lost: number;
}

/** History expiry removes bodies and keeps headers, which some clients give by a call of their own. */
export async function checkHeaders({ pool, rpc }: Context): Promise<Findings> {
  const { finalized } = pool.view;
  const ours = pool.memory.blocks().filter(({ number }) => number > finalized);
  const outcomes = await rpc.batch(ours.map(({ number }): Call => ['eth_getHeaderByNumber', toQuantity(number)]));
  let findings = { standing: finalized, lost: Infinity };
  for (const [i, { number, hash }] of ours.entries()) {
    const header = isRefusal(outcomes[i]) ? null : unwrap(outcomes[i]);
    const theirs = isObject(header) && Number(header.number) === number ? statedHash(header.hash) : null;
    if (theirs === hash) findings = { standing: number, lost: Infinity };
    else if (theirs !== null) findings.lost = Math.min(findings.lost, number);
  }
  return findings;
}

/** A block stands if a look-up names it, and is lost if a transaction of it is elsewhere or has an unspent nonce. */
export async function checkTransactions(context: Context, known: Findings, tipNumber: number): Promise<Findings> {
  const { pool, rpc } = context;
  // A server that lags would give an old nonce as its latest.
  const block = toQuantity(tipNumber);
  let { standing } = known;
  const lost = new Set([known.lost]);
  const isInDoubt = ({ blockNumber }: Inclusion): boolean => blockNumber > standing && blockNumber < known.lost;
  for (const page of pool.memory.txs()) {
    const mined = page.flatMap(({ state: { tx, inclusion } }): MinedTx[] =>
      inclusion !== null && isInDoubt(inclusion) ? [{ tx, inclusion }] : [],
    );
    const hashes = mined.map(({ tx }) => tx.hash);
    const lookups = await lookUp(context, hashes);
    for (const [i, { inclusion }] of mined.entries()) {
      const lookup = lookups[i];
      if (lookup?.found !== 'mined') continue;
      if (lookup.place.blockHash === inclusion.blockHash) standing = Math.max(standing, inclusion.blockNumber);
      else lost.add(inclusion.blockNumber);
    }
    const doubted = mined.filter(({ tx, inclusion }) => hasSlot(tx) && isInDoubt(inclusion));
    const nonces = await rpc.batch(doubted.map(({ tx }): Call => ['eth_getTransactionCount', tx.from, block]));
    for (const [i, { tx, inclusion }] of doubted.entries()) {
      if (readNumber('a nonce', unwrap(nonces[i])) <= tx.nonce) lost.add(inclusion.blockNumber);
    }
  }
  return { standing, lost: Math.min(...[...lost].filter((number) => number > standing)) };
}
