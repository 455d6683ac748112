import { gwei } from '../format.js';
import { Stat } from '../ui/stat.js';
import type { ComingBlock } from './queries.js';

export function TipStat({ block: { medianTip, lowestTip } }: { block: Pick<ComingBlock, 'medianTip' | 'lowestTip'> }) {
  return (
    <Stat name="Median tip" value={medianTip === null ? '–' : gwei(medianTip)}>
      {lowestTip !== null && `Lowest ${gwei(lowestTip)}`}
    </Stat>
  );
}
