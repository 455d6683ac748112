import { useMemo } from 'preact/hooks';
import type { Api } from '../api.js';
import { counted, label } from '../format.js';
import type { PoolName } from '../route.js';
import { PageHeading } from '../ui/page-heading.js';
import { keptPlace } from './place.js';
import { type Order, poolPages } from './queries.js';
import { TxList } from './tx-list.js';

const ORDERS: { order: Order; name: string; note: string }[] = [
  { order: 'HIGHEST_TIP', name: 'Highest tip', note: 'By the tip that each would pay in the next block' },
  { order: 'NEWEST', name: 'Newest', note: 'The latest to arrive comes first' },
];

const MEANINGS: Record<PoolName, string> = {
  pending: 'waiting for a block',
  queued: 'behind a missing nonce',
};

const usePlace = keptPlace<Order>('HIGHEST_TIP');

function describe(pool: PoolName, size: number | null): string {
  if (size === null) return 'This node cannot tell its size just now';
  if (size === 0) return `No transaction is ${MEANINGS[pool]}`;
  return `${counted(size, 'transaction')} ${MEANINGS[pool]}, counting any replaced ones that are still listed`;
}

/** `size` is null if the node does not know it. */
export function PoolPage({ api, pool, size }: { api: Api; pool: PoolName; size: number | null }) {
  const { chosen, choose, walk } = usePlace(pool);
  const load = useMemo(() => poolPages(api, pool, chosen), [api, pool, chosen]);
  const note = ORDERS.find(({ order }) => order === chosen)?.note ?? '';
  return (
    <div class="page">
      <PageHeading noun={`${label(pool)} pool`} note={describe(pool, size)} />
      <TxList note={note} load={load} walk={walk} empty={size === null ? 'Not known just now' : `Nothing is ${pool}`}>
        <fieldset class="chips" aria-label="Order">
          {ORDERS.map(({ order, name }) => (
            <button key={order} type="button" aria-pressed={order === chosen} onClick={() => choose(order)}>
              {name}
            </button>
          ))}
        </fieldset>
      </TxList>
    </div>
  );
}
