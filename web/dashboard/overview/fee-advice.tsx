import type { FeeEstimate } from '../api.js';
import { counted, gwei, percent } from '../format.js';
import { Card, Empty } from '../ui/card.js';

function Levels({ levels }: Pick<FeeEstimate, 'levels'>) {
  return (
    <table>
      <thead>
        <tr>
          <th title="The chance of making the next block">Chance</th>
          <th class="number">Tip</th>
          <th class="number">Fee cap</th>
          <th class="number" title="How often this advice reached the lowest tip of the block that followed">
            Hit rate
          </th>
        </tr>
      </thead>
      <tbody>
        {levels.map(({ confidence, maxPriorityFeePerGas, maxFeePerGas, hitRate }) => (
          <tr key={confidence}>
            <th scope="row">{confidence}%</th>
            <td class="number">{gwei(maxPriorityFeePerGas)}</td>
            <td class="number muted">{gwei(maxFeePerGas)}</td>
            <td class="number">{hitRate === null ? '–' : percent(hitRate)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** `estimate` is null before the first block, when there is no base fee to advise on. */
export function FeeAdvice({ estimate }: { estimate: FeeEstimate | null }) {
  const record = estimate?.blocksScored ? `scored on ${counted(estimate.blocksScored, 'block')}` : 'not scored yet';
  return (
    <Card title="Fee advice" note={`For the next block, ${record}`} class="fee-advice">
      {estimate ? <Levels levels={estimate.levels} /> : <Empty title="Waiting for a block" />}
    </Card>
  );
}
