import { label } from '../format.js';

/** A transaction's status or an event's kind, in the colour that it has everywhere on the dashboard. */
export function Badge({ kind, tone = kind.toLowerCase() }: { kind: string; tone?: string }) {
  return (
    <span class="badge" data-tone={tone}>
      {label(kind)}
    </span>
  );
}
