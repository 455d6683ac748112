import { useMemo, useState } from 'preact/hooks';
import type { Api } from '../api.js';
import { counted, label } from '../format.js';
import type { PoolName } from '../route.js';
import { PageHeading } from '../ui/page-heading.js';
import { type Order, poolPages } from './queries.js';
import { TxList } from './tx-list.js';

const ORDERS: { order: Order; name: string; note: string }[] = [
  { order: 'HIGHEST_TIP', name: 'Highest tip', note: 'By the tip that each would pay in the next block' },
  { order: 'NEWEST', name: 'Newest', note: 'The latest to arrive comes first' },
];

const MEANINGS: Record<PoolName, string> = {
  pending: 'waiting for a block',
  queued: 'stuck until the sender sends a missing nonce',
};

export function PoolPage({ api, pool, size }: { api: Api; pool: PoolName; size: number }) {
  const [chosen, setChosen] = useState<Order>('HIGHEST_TIP');
  const load = useMemo(() => poolPages(api, pool, chosen), [api, pool, chosen]);
  const note = ORDERS.find(({ order }) => order === chosen)?.note ?? '';
  return (
    <div class="page">
      <PageHeading noun={`${label(pool)} pool`} note={`${counted(size, 'transaction')}, ${MEANINGS[pool]}`} />
      <TxList note={note} load={load} empty={`Nothing is ${pool}`}>
        <fieldset class="chips" aria-label="Order">
          {ORDERS.map(({ order, name }) => (
            <button key={order} type="button" aria-pressed={order === chosen} onClick={() => setChosen(order)}>
              {name}
            </button>
          ))}
        </fieldset>
      </TxList>
    </div>
  );
}
