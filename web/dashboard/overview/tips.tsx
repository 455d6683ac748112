import { useMemo } from 'preact/hooks';
import uPlot from 'uplot';
import { counted, gwei, inGwei } from '../format.js';
import { Card, Empty } from '../ui/card.js';
import { AXIS, Chart, type ChartShape, themed } from '../ui/chart.js';
import type { TipBand } from './queries.js';

/** Bands are ranges of tips. Each bar stands at its band's index, so its lower edge is half a step before. */
function shapeFor(edges: string[]): ChartShape {
  return {
    xScale: { time: false, range: [-0.5, edges.length - 0.5] },
    xAxis: {
      ...AXIS,
      splits: (plot) => {
        const every = Math.ceil(edges.length / Math.max(plot.width / 48, 1));
        return edges.flatMap((_edge, index) => (index % every === 0 ? [index - 0.5] : []));
      },
      values: (_plot, splits) => splits.map((split) => edges[split + 0.5] ?? ''),
    },
    series: [
      {
        fill: themed('--pending', 'cc'),
        width: 0,
        points: { show: false },
        paths: uPlot.paths.bars?.({ size: [0.82, 48], radius: 0.12 }),
      },
    ],
  };
}

function describe({ min, max, count }: TipBand): string {
  const range = [min !== null && `from ${gwei(min)}`, max !== null && `under ${gwei(max)}`].filter(Boolean).join(', ');
  return `${counted(count, 'transaction')} ${range}`;
}

function TipChart({ bands }: { bands: TipBand[] }) {
  const edges = bands.map(({ min }) => (min === null ? '' : inGwei(min))).join(' ');
  const shape = useMemo(() => shapeFor(edges.split(' ')), [edges]);
  const data = useMemo<uPlot.AlignedData>(
    () => [bands.map((_band, index) => index), bands.map(({ count }) => count)],
    [bands],
  );
  const descriptions = bands.map(describe);
  return (
    <Chart shape={shape} data={data} description={descriptions.join('; ')} readout={(index) => descriptions[index]} />
  );
}

/** `isKnown` is false if the node cannot tell what is pending. */
export function Tips({ bands, isKnown }: { bands: TipBand[]; isKnown: boolean }) {
  const empty = isKnown ? 'Nothing is pending' : 'Not known just now';
  return (
    <Card title="Spread of tips" note="What pending transactions would tip, in Gwei" class="tips">
      {bands.some(({ count }) => count > 0) ? <TipChart bands={bands} /> : <Empty title={empty} />}
    </Card>
  );
}
