import { randomUUID } from 'node:crypto';
import { address } from '../support/txs.js';

const to = address('shop');

/** The first transaction of a new sender. It is not signed, since a market needs too many for that. */
export function plainTx(fields) {
  const unique = randomUUID().replaceAll('-', '');
  return {
    hash: `0x${unique}${unique}`,
    from: `0x${unique}00000000`,
    to,
    nonce: 0,
    type: 2,
    gas: 21_000,
    value: 0n,
    maxBlobFee: 0n,
    raw: null,
    unencoded: { input: '0x' },
    ...fields,
  };
}
