import { useMemo, useRef } from 'preact/hooks';
import type { Api } from '../api.js';
import { count, percent } from '../format.js';
import { keptPlace } from '../lists/place.js';
import { TxList } from '../lists/tx-list.js';
import { Stat } from '../ui/stat.js';
import { type ComingBlock, comingPages } from './queries.js';
import { TipStat } from './tip-stat.js';

interface ComingProps {
  api: Api;
  block: ComingBlock;
  /** 1 for the next block. */
  distance: number;
  wait: string | null;
  gasLimit: string | undefined;
}

const usePlace = keptPlace(null);

export function Coming({ api, block, distance, wait, gasLimit }: ComingProps) {
  // The block comes nearer, and the reader stays on the same page of it.
  const latest = useRef(distance);
  latest.current = distance;
  const load = useMemo(() => comingPages(api, block.number, () => latest.current), [api, block.number]);
  const { walk } = usePlace(block.number);
  return (
    <>
      <dl class="stats card">
        <Stat name="Expected" value={distance === 1 ? 'Next block' : `${distance} blocks ahead`}>
          {wait && `Within about ${wait}`}
        </Stat>
        <Stat name="Transactions" value={count(block.txCount)}>
          {block.full ? 'Others found no room' : 'There is room for more'}
        </Stat>
        <TipStat block={block} />
        <Stat name="Likely gas use" value={gasLimit ? percent(Number(block.gas) / Number(gasLimit)) : '–'}>
          {count(block.gas)} gas
        </Stat>
      </dl>
      <TxList
        note="In the order in which a builder would take them"
        load={load}
        walk={walk}
        empty="Nothing is expected in it yet"
      />
    </>
  );
}
