import { Icon } from '../ui/icon.js';

interface PagerProps {
  /** From 1. */
  page: number;
  /** Each is null if there is no such page. */
  onBack: (() => void) | null;
  onForward: (() => void) | null;
}

/** Its buttons are never `disabled`, which would drop the keyboard's focus on the last page. */
export function Pager({ page, onBack, onForward }: PagerProps) {
  return (
    <nav class="stepper" aria-label="Pages">
      <button type="button" aria-label="Previous page" aria-disabled={!onBack} onClick={() => onBack?.()}>
        <Icon name="back" />
      </button>
      <span aria-live="polite">Page {page}</span>
      <button type="button" aria-label="Next page" aria-disabled={!onForward} onClick={() => onForward?.()}>
        <Icon name="forward" />
      </button>
    </nav>
  );
}
