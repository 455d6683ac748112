import { useCallback, useEffect, useState } from 'preact/hooks';

/** Draws the component again every `period` milliseconds, and whenever the returned function is called. */
export function useRedraw(period: number): () => void {
  const [, setDrawings] = useState(0);
  const redraw = useCallback(() => setDrawings((drawings) => drawings + 1), []);
  useEffect(() => {
    const timer = setInterval(redraw, period);
    return () => clearInterval(timer);
  }, [redraw, period]);
  return redraw;
}
