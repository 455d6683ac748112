import type { Account, ListedTx } from './queries.js';

/** A run of nonces with one thing to say about it. Nonces go up to 2^64, hence bigints. */
export type NonceCell = { readonly first: bigint; readonly last: bigint } & (
  | { readonly kind: 'mined' | 'missing' | 'free' }
  | { readonly kind: 'slot'; readonly leader: ListedTx; readonly rivals: number }
);

/** The account's nonces in order: those mined, each slot and each gap, and the first that is free. */
export function nonceCells({ nextNonce, missingNonces, txs }: Account): NonceCell[] {
  const slots = new Map<string, ListedTx[]>();
  for (const tx of txs) slots.set(tx.nonce, [...(slots.get(tx.nonce) ?? []), tx]);

  const next = BigInt(nextNonce);
  const cells: NonceCell[] = next > 0n ? [{ kind: 'mined', first: 0n, last: next - 1n }] : [];
  for (const { first, last } of missingNonces)
    cells.push({ kind: 'missing', first: BigInt(first), last: BigInt(last) });
  for (const [nonce, inSlot] of slots) {
    const leader = inSlot.find((tx) => tx.replacedBy === null) ?? inSlot[0];
    // A transaction of an unknown type can share a nonce without being a rival.
    const rivals = inSlot.filter((tx) => tx !== leader && tx.replacedBy !== null).length;
    if (leader) cells.push({ kind: 'slot', first: BigInt(nonce), last: BigInt(nonce), leader, rivals });
  }
  cells.sort((a, b) => Number(a.first - b.first));

  const free = (cells.at(-1)?.last ?? -1n) + 1n;
  return [...cells, { kind: 'free', first: free, last: free }];
}
