import { useState } from 'preact/hooks';

/**
 * Whether the mouse or the keyboard's focus is on the element that has `handlers`. Its rows should then hold still: one
 * that moves away cannot be clicked, and takes the focus with it.
 */
export function useBrowsing() {
  const [pointedAt, setPointedAt] = useState(false);
  const [focused, setFocused] = useState(false);
  const handlers = {
    onPointerEnter: (event: PointerEvent) => setPointedAt(event.pointerType === 'mouse'),
    onPointerLeave: () => setPointedAt(false),
    onFocusIn: () => setFocused(true),
    onFocusOut: () => setFocused(false),
  };
  return { browsing: pointedAt || focused, handlers };
}
