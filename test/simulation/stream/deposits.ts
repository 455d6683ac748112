import { address } from '../../support/txs.js';

// A world in which about half of all inclusions pay a customer, as only their receipts show, and receipts come late.

const CUSTOMER = address('customer');
const PAYMENT = [
  { standard: 'ERC20', token: address('token'), from: address('router'), to: CUSTOMER, amount: 1n, tokenId: null },
];
const UNREAD = { success: null, gasUsed: null, effectiveGasPrice: null, transfers: undefined };

export const depositInterest = (random) => ({
  filter: { party: new Set([CUSTOMER]) },
  kinds: random.pick([null, null, ['CONFIRMED', 'REORGED', 'FINALIZED']]),
});

/** The same transaction may pay in one block and not in another. */
export function addDeposits({ txs }, random) {
  for (const { inclusion } of txs) if (random.chance(0.5)) inclusion.transfers = PAYMENT;
}

export function withoutSomeReceipts(block, random) {
  if (!random.chance(0.4)) return block;
  const txs = block.txs.map((one) =>
    random.chance(0.7) ? { ...one, inclusion: { ...one.inclusion, ...UNREAD } } : one,
  );
  return { ...block, txs };
}

export function readLateReceipts({ pool, blocks, now }) {
  const facts = blocks.flatMap(({ txs }) => txs.map(({ tx, inclusion }) => ({ hash: tx.hash, ...inclusion })));
  pool.memory.fillIn(facts, now);
}

export const isUnread = ({ id }) => id.endsWith(':unread');

/** All that it has heard since the last REORGED is owed to a lost block, whose receipt the next node may never have read. */
export function hasLapsed({ filter }, story, connection) {
  const since = story.slice(
    Math.max(
      0,
      story.findLastIndex(({ kind }) => kind === 'REORGED'),
    ),
  );
  return filter.party !== undefined && !since.some(({ isPaid }) => isPaid) && since[0]?.connection < connection;
}

/** The rule for a reader that only discards ids: a FINALIZED that has its receipt is the last word. */
export function isAfterFinal({ told }, { tx }) {
  return told.some((event) => event.tx.hash === tx.hash && event.kind === 'FINALIZED' && !isUnread(event));
}

/** Each deposit since the session began has been told as executed, as confirmed and, once it is, as final. */
export function* missedDeposits({ session }, chain) {
  for (const { hash: blockHash, number, txs } of chain.blocks) {
    if (!(chain.all.get(blockHash).madeAt > session.startedAt)) continue;
    for (const { tx } of txs.filter(({ inclusion }) => inclusion.transfers.length > 0)) {
      const paid = session.told.filter((event) => event.tx.hash === tx.hash && event.isPaid);
      for (const kind of number <= chain.finalized ? ['CONFIRMED', 'FINALIZED'] : ['CONFIRMED']) {
        if (!paid.some((event) => event.kind === kind && event.tx.inclusion.blockHash === blockHash)) {
          yield [tx.hash, `its deposit was never told as ${kind}`];
        }
      }
    }
  }
}
