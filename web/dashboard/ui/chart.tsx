import 'uplot/dist/uPlot.min.css';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { shortCount } from '../format.js';

/** A canvas cannot use CSS variables, so they are read at each drawing. */
export const themed = (variable: string, alpha = '') => {
  return () => getComputedStyle(document.documentElement).getPropertyValue(variable).trim() + alpha;
};

export const AXIS: uPlot.Axis = {
  stroke: themed('--muted'),
  font: '11px Inter, system-ui, sans-serif',
  size: 26,
  ticks: { show: false },
  grid: { show: false },
};

const COUNT_AXIS: uPlot.Axis = {
  ...AXIS,
  size: 42,
  space: 36,
  incrs: [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) => [power, 2 * power, 5 * power]),
  grid: { stroke: themed('--line'), width: 1 },
  values: (_plot, splits) => splits.map(shortCount),
};

export interface ChartShape {
  readonly xScale: uPlot.Scale;
  readonly xAxis: uPlot.Axis;
  readonly series: uPlot.Series[];
}

function optionsFor({ xScale, xAxis, series }: ChartShape, onPoint: (index: number | null) => void) {
  return {
    padding: [10, 12, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { size: 6 } },
    scales: { x: xScale, y: { range: (_plot, _min, max) => [0, Math.max(max * 1.1, 4)] } },
    axes: [xAxis, COUNT_AXIS],
    series: [{}, ...series],
    hooks: { setCursor: [(plot) => onPoint(plot.cursor.idx ?? null)] },
  } satisfies Partial<uPlot.Options>;
}

interface ChartProps {
  /** A new shape rebuilds the chart, so it must be a constant or memoised. */
  shape: ChartShape;
  data: uPlot.AlignedData;
  /** What the chart shows, for a reader who cannot see it. */
  description: string;
  readout: (index: number) => ComponentChildren;
}

/** Plots counts of transactions, and reads out the point under the pointer. */
export function Chart({ shape, data, description, readout }: ChartProps) {
  const frame = useRef<HTMLDivElement>(null);
  const [plot, setPlot] = useState<uPlot>();
  const [pointed, setPointed] = useState<number | null>(null);

  useLayoutEffect(() => {
    const element = frame.current;
    if (!element) return;
    const size = () => ({ width: element.clientWidth, height: element.clientHeight });
    const created = new uPlot({ ...size(), ...optionsFor(shape, setPointed) }, [], element);
    const resizes = new ResizeObserver(() => created.setSize(size()));
    const themeChanges = new MutationObserver(() => created.redraw());
    resizes.observe(element);
    themeChanges.observe(document.documentElement, { attributeFilter: ['data-theme'] });
    setPlot(created);
    return () => {
      resizes.disconnect();
      themeChanges.disconnect();
      created.destroy();
    };
  }, [shape]);

  useLayoutEffect(() => plot?.setData(data), [plot, data]);

  return (
    <div class="chart" role="img" aria-label={description}>
      <div class="plot" ref={frame} />
      {pointed !== null && <div class="readout">{readout(pointed)}</div>}
    </div>
  );
}
