import { label } from '../format.js';

/** A transaction's status or an event's kind, in the colour that it has everywhere on the dashboard. */
export function Badge({ kind }: { kind: string }) {
  return (
    <span class="badge" data-tone={kind.toLowerCase()}>
      {label(kind)}
    </span>
  );
}
