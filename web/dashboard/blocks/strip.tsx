import './strip.css';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Age } from '../ui/age.js';
import type { Polled } from '../use-poll.js';
import { waitFor } from './pace.js';
import { type Chain, MAX_MINED } from './queries.js';
import { Tile } from './tile.js';

const SLOT_PX = 140;
const SLOTS = { fewest: 3, mostComing: 4 };

interface StripProps {
  chain: Polled<Chain>;
  /** The latest block's, which the coming ones will have too. */
  gasLimit: string | undefined;
  /** The number of the block whose page this is. */
  open?: number;
}

/** How many blocks fit on either side of the present. */
function useSlots() {
  const frame = useRef<HTMLElement>(null);
  const [slots, setSlots] = useState(SLOTS.fewest);
  useLayoutEffect(() => {
    const element = frame.current;
    if (!element) return;
    const measure = () => setSlots(Math.max(Math.floor(element.clientWidth / SLOT_PX), SLOTS.fewest));
    const resizes = new ResizeObserver(measure);
    resizes.observe(element);
    measure();
    return () => resizes.disconnect();
  }, []);
  const ahead = Math.min(Math.ceil(slots / 2), SLOTS.mostComing);
  return { frame, behind: Math.min(slots - ahead, MAX_MINED), ahead };
}

/** The latest blocks and the projected ones, in the order of time. Each has a fixed slot, so nothing else moves. */
export function Strip({ chain: { data, error }, gasLimit, open }: StripProps) {
  const { frame, behind, ahead } = useSlots();
  const mined = data?.mined.slice(0, behind).reverse() ?? [];
  const coming = data?.coming.slice(0, ahead) ?? [];
  const first = behind - mined.length;
  const place = (slot: number) => ({ '--slot': slot, '--side': slot < behind ? 0 : 1 });

  const tiles = [...mined, ...coming].map((block, index) => {
    const slot = first + index;
    const isComing = 'full' in block;
    const filled = isComing
      ? Number(block.gas) / Number(gasLimit ?? Infinity)
      : Number(block.gasUsed) / Number(block.gasLimit);
    const distance = slot - behind + 1;
    const wait = isComing && waitFor(distance, data?.mined ?? []);
    return (
      <li key={block.number} style={place(slot)}>
        <Tile block={block} filled={filled} isOpen={Number(block.number) === open}>
          {isComing ? wait && `within ${wait}` : <Age at={block.time} />}
        </Tile>
      </li>
    );
  });
  const vacant = Array.from({ length: behind + ahead }, (_, slot) => slot).filter(
    (slot) => slot < first || slot >= behind + coming.length,
  );

  return (
    <section class="strip" aria-label="Blocks" ref={frame} style={{ '--behind': behind, '--slots': behind + ahead }}>
      <header>
        <h2 class="dot" data-tone="confirmed">
          Mined
        </h2>
        <h2 class="dot" data-tone="pending">
          Projected
        </h2>
        <p class={error ? 'note' : 'note wide'} title={error?.message}>
          {error ? 'Not up to date' : 'Median and lowest tip of each block'}
        </p>
      </header>
      <div class="slots">
        {vacant.map((slot) => (
          <div key={slot} class="vacant" style={place(slot)}>
            {coming.length > 0 && slot === behind + coming.length && 'Nothing more is expected'}
          </div>
        ))}
        {/* A change of width is no new block, so it starts a list that does not slide. */}
        <ol key={behind + ahead}>{tiles}</ol>
      </div>
    </section>
  );
}
