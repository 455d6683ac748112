import type { Summary } from '../workload/stream.js';

// A whole transaction, as JSON-RPC and GraphQL each give it.

/** Numbers are hex in JSON-RPC and decimal in GraphQL. */
export interface Body {
  hash: string;
  from: string;
  to: string | null;
  nonce: string;
  value: string;
  input: string;
  gasPrice: string;
  maxFeePerGas?: string;
  r: string;
  s: string;
}

/** What a JSON-RPC body has, but for access lists and authorizations, which GraphQL lacks. */
export const BODY_FIELDS = `{
  hash from to nonce value input type chainId v r s
  gas gasPrice maxFeePerGas maxPriorityFeePerGas maxFeePerBlobGas blobVersionedHashes
}`;

export function checkBody(body: Body, tx: Summary): void {
  const { hash, from, to, nonce, value, input, gasPrice, maxFeePerGas = gasPrice, r, s } = body;
  const found = [hash, from, to ?? '0x', BigInt(nonce), BigInt(value), BigInt(maxFeePerGas), input.length / 2 - 1];
  const expected = [tx.hash, tx.from, tx.to ?? '0x', tx.nonce, tx.value, tx.cap, tx.calldataBytes];
  if (r && s && found.join().toLowerCase() === expected.join().toLowerCase()) return;
  throw new Error(`wrong answer: ${JSON.stringify(body)}, in place of ${JSON.stringify(tx)}`);
}
