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
    // A tap focuses too, and the note that says so could then push the row from under the finger.
    onFocusIn: ({ target }: FocusEvent) => setFocused(target instanceof Element && target.matches(':focus-visible')),
    onFocusOut: () => setFocused(false),
  };
  return { browsing: pointedAt || focused, handlers };
}
