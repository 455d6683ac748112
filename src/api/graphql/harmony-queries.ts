import { gweiOf } from '../../common/formats.js';
import { readAddress, readCount, readHash } from '../../events/index.js';
import type { Bound, List, PoolName, TxState, View } from '../../pool/index.js';
import { readDuration, readGwei } from './arguments.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';

/** harmony's nine queries of one pool. */
export function harmonyQueries(view: View, pool: PoolName): FieldResolvers {
  const Pool = pool === 'pending' ? 'Pending' : 'Queued';
  const inPool = (states: TxState[]) => states.filter(({ status }) => status === pool);

  return {
    [`${pool}ForMoreThan`]: listing(({ x }: { x: string }) => {
      const latest = Date.now() - readDuration('x', x);
      return view.byStay(pool, 'longest', (since) => since <= latest);
    }),
    [`${pool}ForLessThan`]: listing(({ x }: { x: string }) => {
      const earliest = Date.now() - readDuration('x', x);
      return view.byStay(pool, 'shortest', (since) => since >= earliest);
    }),
    [`${pool}WithMoreThan`]: listing(({ x }: { x: number }) => {
      const least = readGwei(x);
      return view.byPrice(pool, 'dearest', (price) => gweiOf(price) >= least);
    }),
    [`${pool}WithLessThan`]: listing(({ x }: { x: number }) => {
      const most = readGwei(x);
      return view.byPrice(pool, 'cheapest', (price) => gweiOf(price) <= most);
    }),
    [`topX${Pool}WithHighGasPrice`]: listing(({ x }: { x: number }) =>
      view.byPrice(pool, 'dearest', first(readCount('x', x))),
    ),
    [`topX${Pool}WithLowGasPrice`]: listing(({ x }: { x: number }) =>
      view.byPrice(pool, 'cheapest', first(readCount('x', x))),
    ),
    [`${pool}From`]: listing(({ addr }: { addr: string }) => inPool(view.account(readAddress(addr)).txs)),
    [`${pool}To`]: listing(({ addr }: { addr: string }) => inPool(view.sentTo(readAddress(addr)))),
    [`${pool}Duplicates`]: listing(({ hash }: { hash: string }) => inPool(view.rivalsOf(readHash(hash)))),
  };
}

function listing<Args>(find: (args: Args) => List<TxState>): FieldResolver<unknown, Args> {
  return (_, args, scope, info) => scope.list(() => find(args), info);
}

function first(count: number): Bound {
  return (_, taken) => taken < count;
}
