import './activity.css';
import type { ComponentChildren } from 'preact';

interface ActivityTableProps {
  /** The headings of the two columns that differ between waiting and past transactions. */
  when: string;
  cost: string;
  children: ComponentChildren;
}

export function ActivityTable({ when, cost, children }: ActivityTableProps) {
  return (
    <table class="activity">
      <thead>
        <tr>
          <th class="status">Status</th>
          <th class="hash">Transaction</th>
          <th class="when">{when}</th>
          <th class="other">From or to</th>
          <th class="number moves">Amount</th>
          <th class="number cost">{cost}</th>
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}
