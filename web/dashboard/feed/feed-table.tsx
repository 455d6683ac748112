import type { TxEvent } from '../api.js';
import { timeOfDay } from '../format.js';
import { standingOfEvent } from '../lists/standing.js';
import { TxCells, TxHeadings } from '../lists/tx-columns.js';

export function FeedTable({ rows }: { rows: readonly TxEvent[] }) {
  return (
    <table>
      <thead>
        <tr>
          <th class="time">Time</th>
          <TxHeadings standing="Event" tip="Max tip" />
        </tr>
      </thead>
      <tbody>
        {rows.map((event) => (
          <tr key={event.id}>
            <td class="time muted">{timeOfDay(event.at)}</td>
            <TxCells tx={event.tx} standing={standingOfEvent(event)} tip={event.tx.maxPriorityFeePerGas} />
          </tr>
        ))}
      </tbody>
    </table>
  );
}
