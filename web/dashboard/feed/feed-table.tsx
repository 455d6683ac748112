import type { TxEvent } from '../api.js';
import { action, count, ether, gwei, timeOfDay } from '../format.js';
import { Badge } from '../ui/badge.js';
import { AddressLink, TxLink } from '../ui/links.js';
import { BLOCKERS, DROP_REASONS, REPLACEMENTS } from '../wording.js';

/** The one fact that best explains the event. */
function detailOf({ kind, tx, replacement }: TxEvent): string {
  if (kind === 'REPLACED' && replacement) return `by ${REPLACEMENTS[replacement.kind]}`;
  if (tx.dropReason) return DROP_REASONS[tx.dropReason].short;
  if (tx.inclusion)
    return `${tx.inclusion.success === false ? 'reverted in' : 'block'} ${count(tx.inclusion.blockNumber)}`;
  return tx.blocker ? BLOCKERS[tx.blocker].short : '';
}

function Row({ event }: { event: TxEvent }) {
  const { at, kind, tx } = event;
  return (
    <tr>
      <td class="muted wide">{timeOfDay(at)}</td>
      <td>
        <Badge kind={kind} /> <span class="detail wide">{detailOf(event)}</span>
      </td>
      <td>
        <TxLink hash={tx.hash} />
      </td>
      <td class="wide">
        <AddressLink address={tx.from} />
      </td>
      <td class="muted widest">{action(tx)}</td>
      <td class={tx.value === '0' ? 'number wide muted' : 'number wide'}>{ether(tx.value)}</td>
      <td class="number">{gwei(tx.maxPriorityFeePerGas)}</td>
    </tr>
  );
}

export function FeedTable({ rows }: { rows: readonly TxEvent[] }) {
  return (
    <table>
      <thead>
        <tr>
          <th class="time wide">Time</th>
          <th class="event">Event</th>
          <th>Transaction</th>
          <th class="wide">From</th>
          <th class="widest">Action</th>
          <th class="number wide">Value</th>
          <th class="number">Max tip</th>
        </tr>
      </thead>
      <tbody>
        {rows.map((event) => (
          <Row key={event.id} event={event} />
        ))}
      </tbody>
    </table>
  );
}
