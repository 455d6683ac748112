import { toQuantity } from '../../common/json.js';
import { type List, type PoolName, precedes, type TxState, type View } from '../../pool/index.js';
import { checksumAddress, gasOf, nonceOf, rpcJsonOf, type Tx } from '../../tx/index.js';
import type { Result, Scope } from './scope.js';

const POOLS: readonly PoolName[] = ['pending', 'queued'];

type Parts = Generator<string, void>;
type Render = (tx: Tx) => string;

/** The `txpool` methods. geth has one transaction to a slot, so these list each slot's leader. */
export class Txpool {
  constructor(private readonly view: View) {}

  content(scope: Scope): Result {
    return this.whole(scope, rpcJsonOf);
  }

  inspect(scope: Scope): Result {
    return this.whole(scope, summaryOf);
  }

  status(): Result {
    const [pending, queued] = POOLS.map((pool) => toQuantity(this.view.leaders(pool)));
    return JSON.stringify({ pending, queued });
  }

  contentFrom(sender: string, scope: Scope): Result {
    const { txs } = this.view.account(sender);
    scope.holdRows(txs.length);
    const leaders = leadersOf(txs);
    return byPool((pool) => byNonce(txsIn(pool, leaders), rpcJsonOf));
  }

  /** The lists are of this moment, however long the client takes to read them. */
  private whole(scope: Scope, render: Render): Result {
    const { view } = this;
    scope.holdRows(view.size('pending') + view.size('queued'));
    const lists = POOLS.map((pool) => view.byStay(pool, 'longest'));
    return contentOf(lists, render);
  }
}

function* contentOf(lists: readonly List<TxState>[], render: Render): Parts {
  const bySender = new Map<string, TxState[]>();
  for (const list of lists) {
    for (const state of list) {
      const others = bySender.get(state.tx.from);
      if (others === undefined) bySender.set(state.tx.from, [state]);
      else others.push(state);
      yield '';
    }
  }
  for (const [sender, states] of bySender) {
    if (states.length > 1) bySender.set(sender, leadersOf(states));
    yield '';
  }
  yield* byPool(function* (pool) {
    let opening = '{';
    for (const [sender, leaders] of bySender) {
      const txs = txsIn(pool, leaders);
      if (txs.length === 0) yield '';
      else {
        yield `${opening}"${checksumAddress(sender)}":`;
        yield* byNonce(txs, render);
        opening = ',';
      }
    }
    yield opening === '{' ? '{}' : '}';
  });
}

/** Of one sender's transactions. It goes by the bids, since `replacedBy` may have changed since the list was made. */
function leadersOf(states: TxState[]): TxState[] {
  states.sort((a, b) => (precedes(a.tx, b.tx) ? -1 : 1));
  const taken = new Set<bigint>();
  return states.filter(({ tx }) => !taken.has(nonceOf(tx)) && taken.add(nonceOf(tx)));
}

function txsIn(pool: PoolName, states: readonly TxState[]): Tx[] {
  return states.filter(({ status }) => status === pool).map(({ tx }) => tx);
}

function* byPool(partsOf: (pool: PoolName) => Parts): Parts {
  yield '{"pending":';
  yield* partsOf('pending');
  yield ',"queued":';
  yield* partsOf('queued');
  yield '}';
}

function* byNonce(txs: readonly Tx[], render: Render): Parts {
  for (const [at, tx] of txs.entries()) yield `${at === 0 ? '{' : ','}"${nonceOf(tx)}":${render(tx)}`;
  yield txs.length === 0 ? '{}' : '}';
}

function summaryOf(tx: Tx): string {
  const to = tx.to === null ? 'contract creation' : checksumAddress(tx.to);
  return `"${to}: ${tx.value} wei + ${gasOf(tx)} gas × ${tx.maxFeePerGas} wei"`;
}
