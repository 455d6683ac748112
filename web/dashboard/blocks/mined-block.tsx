import { useCallback, useMemo } from 'preact/hooks';
import type { Api } from '../api.js';
import { count, gwei, percent, timeOfDay } from '../format.js';
import { keptPlace } from '../lists/place.js';
import { TxList } from '../lists/tx-list.js';
import { Age } from '../ui/age.js';
import { Empty } from '../ui/card.js';
import { Progress } from '../ui/progress.js';
import { Stat } from '../ui/stat.js';
import { usePoll } from '../use-poll.js';
import { Comparison } from './comparison.js';
import { partsOf, wholeOf } from './parts.js';
import { type BlockPart, loadMined, type MinedBlock, minedPages } from './queries.js';
import { TipStat } from './tip-stat.js';

/** A mined block changes only in a reorg, or as a transaction that it left waiting moves on. */
const PERIOD_MS = 12_000;

const usePlace = keptPlace<BlockPart | null>(null);

function Contents({ api, block }: { api: Api; block: MinedBlock }) {
  const { chosen, choose, walk } = usePlace(block.hash);
  const load = useMemo(() => minedPages(api, block.number, chosen), [api, block.number, chosen]);
  const { name, meaning } = partsOf(block).find(({ part }) => part === chosen) ?? wholeOf(block);
  return (
    <>
      <dl class="stats card">
        <Stat name="Mined at" value={timeOfDay(block.time)}>
          <Age at={block.time} />
        </Stat>
        <Stat name="Base fee" value={gwei(block.baseFee)}>
          Paid besides the tip
        </Stat>
        <TipStat block={block} />
        <Stat name="Gas used" value={percent(Number(block.gasUsed) / Number(block.gasLimit))}>
          {count(block.gasUsed)} gas
        </Stat>
      </dl>
      <Comparison block={block} chosen={chosen} onChoose={choose} />
      <TxList
        note={chosen ? `${name} · ${meaning}` : meaning}
        load={load}
        walk={walk}
        empty={chosen ? 'There are none' : 'This block is empty'}
        period={PERIOD_MS}
        baseFee={block.baseFee}
      />
      <p class="note block-hash">
        Block hash <span class="hex">{block.hash}</span>
      </p>
    </>
  );
}

interface MinedProps {
  api: Api;
  number: number;
  /** The block if the strip has it, which is sooner and fresher than asking. */
  recent: MinedBlock | undefined;
  /** The hash that the page first showed. The page holds it, since a reorg can leave no mined block for a while. */
  firstHash: { current: string | undefined };
}

export function Mined({ api, number, recent, firstHash }: MinedProps) {
  const polled = usePoll(
    useCallback((signal) => loadMined(api, number, signal), [api, number]),
    PERIOD_MS,
  );
  const block = recent ?? polled.data;
  firstHash.current ??= block?.hash;
  return (
    <>
      {!recent && <Progress polled={polled} />}
      {block && block.hash !== firstHash.current && (
        <p class="banner" data-tone="queued" role="status">
          <strong>A reorg replaced the block that this page first showed.</strong> This is the one that has its number
          now.
        </p>
      )}
      {block && <Contents key={block.hash} api={api} block={block} />}
      {block === null && (
        <div class="card">
          <Empty title="This node has no record of this block">
            It has been mined, but this node never read it or keeps it no longer. Each of its transactions can still be
            found by its hash.
          </Empty>
        </div>
      )}
    </>
  );
}
