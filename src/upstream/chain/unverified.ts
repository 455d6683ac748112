import { hasSlot } from '../../tx/index.js';
import type { Context } from '../context.js';
import { type Call, readNumber, toQuantity, unwrap } from '../rpc/index.js';

/**
 * For when the blocks after ours are pruned, so that nothing links ours to the chain. Gives the lowest of our unfinalized
 * blocks that is shown to be lost, by having a transaction whose nonce is still unspent. Infinity if none is.
 */
export async function lowestLostBlock({ pool, rpc }: Context, tipNumber: number): Promise<number> {
  // A server that lags would give an old nonce as its latest.
  const block = toQuantity(tipNumber);
  let lowest = Infinity;
  for (const page of pool.memory.txs()) {
    const mined = page.flatMap(({ state: { tx, inclusion, final } }) =>
      inclusion === null || final || !hasSlot(tx) ? [] : { tx, inclusion },
    );
    const nonces = await rpc.batch(mined.map(({ tx }): Call => ['eth_getTransactionCount', tx.from, block]));
    for (const [i, { tx, inclusion }] of mined.entries()) {
      if (readNumber('a nonce', unwrap(nonces[i])) <= tx.nonce) lowest = Math.min(lowest, inclusion.blockNumber);
    }
  }
  return lowest;
}
