import { change, count, counted, gwei, percent } from '../format.js';
import { Age } from '../ui/age.js';
import { Stat } from '../ui/stat.js';
import type { Summary } from './queries.js';

export function Headlines({ summary: { pending, queued, block } }: { summary: Summary }) {
  const feeChange = block && change(block.baseFee, block.nextBaseFee);
  return (
    <dl class="stats card">
      <Stat name="Pending" tone="pending" value={count(pending)}>
        Next in their sender's order
      </Stat>
      <Stat name="Queued" tone="queued" value={count(queued)}>
        Waiting for an earlier nonce
      </Stat>
      <Stat name="Next base fee" value={block ? gwei(block.nextBaseFee) : '–'}>
        {feeChange && `${feeChange} from the latest block`}
      </Stat>
      <Stat name="Latest block" value={block ? count(block.number) : '–'}>
        {block && (
          <>
            {counted(block.txCount, 'tx')} · {percent(Number(block.gasUsed) / Number(block.gasLimit))} full ·{' '}
            <Age at={block.time} />
          </>
        )}
      </Stat>
    </dl>
  );
}
