import type { PoolName, TxState, View } from '../pool/index.js';
import { readAddress, readCount, readDuration, readGwei, readHash } from './arguments.js';
import { gweiOf } from './formats.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';

/** harmony's nine queries of one pool. */
export function harmonyQueries(view: View, pool: PoolName): FieldResolvers {
  const Pool = pool === 'pending' ? 'Pending' : 'Queued';
  const inPool = (states: TxState[]) => states.filter(({ status }) => status === pool);
  const enteredAt = (state: TxState) => (pool === 'pending' ? state.pendingAt : state.queuedAt) ?? 0;
  const priceOf = ({ tx }: TxState) => gweiOf(tx.maxFeePerGas);

  return {
    [`${pool}ForMoreThan`]: listing(({ x }: { x: string }) => {
      const latest = Date.now() - readDuration('x', x);
      return takeWhile(view.byStay(pool, 'longest'), (state) => enteredAt(state) <= latest);
    }),
    [`${pool}ForLessThan`]: listing(({ x }: { x: string }) => {
      const earliest = Date.now() - readDuration('x', x);
      return takeWhile(view.byStay(pool, 'shortest'), (state) => enteredAt(state) >= earliest);
    }),
    [`${pool}WithMoreThan`]: listing(({ x }: { x: number }) => {
      const least = readGwei(x);
      return takeWhile(view.byPrice(pool, 'dearest'), (state) => priceOf(state) >= least);
    }),
    [`${pool}WithLessThan`]: listing(({ x }: { x: number }) => {
      const most = readGwei(x);
      return takeWhile(view.byPrice(pool, 'cheapest'), (state) => priceOf(state) <= most);
    }),
    [`topX${Pool}WithHighGasPrice`]: listing(({ x }: { x: number }) =>
      take(view.byPrice(pool, 'dearest'), readCount('x', x)),
    ),
    [`topX${Pool}WithLowGasPrice`]: listing(({ x }: { x: number }) =>
      take(view.byPrice(pool, 'cheapest'), readCount('x', x)),
    ),
    [`${pool}From`]: listing(({ addr }: { addr: string }) => inPool(view.account(readAddress(addr)).txs)),
    [`${pool}To`]: listing(({ addr }: { addr: string }) => inPool(view.sentTo(readAddress(addr)))),
    [`${pool}Duplicates`]: listing(({ hash }: { hash: string }) => inPool(view.rivalsOf(readHash(hash)))),
  };
}

function listing<Args>(find: (args: Args) => TxState[]): FieldResolver<unknown, Args> {
  return (_, args, scope, info) => scope.list(() => find(args), info);
}

function takeWhile(states: Iterable<TxState>, holds: (state: TxState, index: number) => boolean): TxState[] {
  const taken: TxState[] = [];
  for (const state of states) {
    if (!holds(state, taken.length)) break;
    taken.push(state);
  }
  return taken;
}

function take(states: Iterable<TxState>, count: number): TxState[] {
  return takeWhile(states, (_, index) => index < count);
}
