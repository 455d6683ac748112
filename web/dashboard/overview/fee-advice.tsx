import { counted, inGwei, percent } from '../format.js';
import { Card, Empty } from '../ui/card.js';
import type { FeeEstimate } from './queries.js';

const share = (rate: number | null) => (rate === null ? '–' : percent(rate));

function Levels({ estimate: { levels, blocksScored } }: { estimate: FeeEstimate }) {
  return (
    <>
      <table>
        <thead>
          <tr>
            <th>Chance</th>
            <th class="number">Tip</th>
            <th class="number">Fee cap</th>
            <th class="number">Enough</th>
            <th class="number">Got in</th>
          </tr>
        </thead>
        <tbody>
          {levels.map(({ confidence, maxPriorityFeePerGas, maxFeePerGas, hitRate, inclusionRate }) => (
            <tr key={confidence}>
              <th scope="row">{confidence}%</th>
              <td class="number">{inGwei(maxPriorityFeePerGas)}</td>
              <td class="number muted">{inGwei(maxFeePerGas)}</td>
              <td class="number">{share(hitRate)}</td>
              <td class="number">{share(inclusionRate)}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <p class="note">
        <strong>Enough:</strong> how often the advice met a block's going rate
        {blocksScored > 0 && `, in ${counted(blocksScored, 'block')}`}. <strong>Got in:</strong> how many real
        transactions with such a tip made the next block. A dash means too few to tell.
      </p>
    </>
  );
}

/** `estimate` is null before the first block, when there is no base fee to advise on. */
export function FeeAdvice({ estimate }: { estimate: FeeEstimate | null }) {
  return (
    <Card title="Fee advice" note="What to offer for the next block, in Gwei" class="fee-advice">
      {estimate ? <Levels estimate={estimate} /> : <Empty title="Waiting for a block" />}
    </Card>
  );
}
