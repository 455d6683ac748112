import { change, count, gwei } from '../format.js';
import { poolLink } from '../route.js';
import { Stat } from '../ui/stat.js';
import { knownSize } from './known-size.js';
import type { Snapshot } from './queries.js';

/** The level of the fee advice that is put forward. */
const CONFIDENCE = 90;

export function Headlines({ snapshot: { summary, feeEstimate } }: { snapshot: Snapshot }) {
  const { pending, queued, block } = summary;
  const feeChange = block && change(block.baseFee, block.nextBaseFee);
  const advice = block && feeEstimate.levels.find(({ confidence }) => confidence === CONFIDENCE);
  const sizeOf = (size: number) => (knownSize(size, summary) === null ? '–' : count(size));
  return (
    <dl class="stats card">
      <Stat name="Pending" tone="pending" value={sizeOf(pending)} link={poolLink('pending')}>
        Waiting for a block
      </Stat>
      <Stat name="Queued" tone="queued" value={sizeOf(queued)} link={poolLink('queued')}>
        Behind a missing nonce
      </Stat>
      <Stat name="Next base fee" value={block ? gwei(block.nextBaseFee) : '–'}>
        {feeChange && `${feeChange} from the latest block`}
      </Stat>
      <Stat name="Suggested tip" value={advice ? gwei(advice.maxPriorityFeePerGas) : '–'}>
        {advice && `For a ${CONFIDENCE}% chance of the next block`}
      </Stat>
    </dl>
  );
}
