import type { Summary } from '../workload/stream.js';
import { POOLS, type PoolName } from '../workload/traffic.js';
import { type Body, checkBody } from './bodies.js';
import { callOf, resultOf } from './json-rpc.js';

export type Contents = Record<PoolName, Summary[]>;

/** By sender, and then by nonce. */
type Slots = Record<string, Record<string, Body>>;

export const TXPOOL_CONTENT = callOf('txpool_content');

/** Throws unless the answer has each transaction in its own slot of the right pool, and nothing else. */
export function checkContent(answer: Buffer, expected: Contents): void {
  const content = resultOf<Record<PoolName, Slots>>(answer.toString());
  for (const pool of POOLS) {
    const listed = Object.values(content[pool]).flatMap(Object.keys).length;
    if (listed !== expected[pool].length) {
      throw new Error(`wrong ${pool} pool: ${listed} transactions, in place of ${expected[pool].length}`);
    }
    for (const tx of expected[pool]) {
      const body = content[pool][tx.from]?.[tx.nonce];
      if (body === undefined) throw new Error(`wrong ${pool} pool: ${tx.hash} is missing`);
      checkBody(body, tx);
    }
  }
}
