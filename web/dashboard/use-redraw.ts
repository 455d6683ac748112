import { useCallback, useEffect, useState } from 'preact/hooks';

/**
 * Draws the component again every `period` milliseconds, and whenever the returned function is called. `prepare` runs
 * before each such drawing, and must be memoised.
 */
export function useRedraw(period: number, prepare?: () => void): () => void {
  const [, setDrawings] = useState(0);
  const redraw = useCallback(() => {
    prepare?.();
    setDrawings((drawings) => drawings + 1);
  }, [prepare]);
  useEffect(() => {
    const timer = setInterval(redraw, period);
    return () => clearInterval(timer);
  }, [redraw, period]);
  return redraw;
}
