import { useMemo } from 'preact/hooks';
import type uPlot from 'uplot';
import type { Api } from '../api.js';
import { count, timeOfDay } from '../format.js';
import { Card, Empty } from '../ui/card.js';
import { AXIS, Chart, type ChartShape, themed } from '../ui/chart.js';
import { usePoll } from '../use-poll.js';
import { extendHistory } from './history.js';
import { loadHistory, type Sample } from './queries.js';

/** The history is the largest answer that the dashboard asks for, and grows by one sample at a time. */
const PERIOD_MS = 5000;

const line = (color: string): uPlot.Series => ({
  stroke: themed(color),
  fill: themed(color, '1a'),
  width: 1.75,
  points: { show: false },
});

const SHAPE: ChartShape = {
  xScale: { time: true },
  xAxis: {
    ...AXIS,
    space: 80,
    values: (_plot, splits, _axis, _space, step) =>
      splits.map((at) => timeOfDay(at * 1000).slice(0, step < 60 ? 8 : 5)),
  },
  series: [line('--pending'), line('--queued')],
};

function useHistory(api: Api): Sample[] | undefined {
  const load = useMemo(() => {
    let samples: Sample[] = [];
    return async (signal: AbortSignal) => {
      samples = extendHistory(samples, await loadHistory(api, signal));
      return samples;
    };
  }, [api]);
  return usePoll(load, PERIOD_MS).data;
}

function HistoryChart({ samples }: { samples: Sample[] }) {
  const data = useMemo<uPlot.AlignedData>(
    () => [
      samples.map(({ at }) => Date.parse(at) / 1000),
      samples.map(({ pending }) => pending),
      samples.map(({ queued }) => queued),
    ],
    [samples],
  );
  const readout = (index: number) => {
    const sample = samples[index];
    return sample && `${timeOfDay(sample.at)} · ${count(sample.pending)} pending · ${count(sample.queued)} queued`;
  };
  return <Chart shape={SHAPE} data={data} description="Pending and queued transactions over time" readout={readout} />;
}

/** `isKnown` is false if the node cannot tell what is waiting. Samples that are all 0 then say nothing. */
export function PoolSizes({ api, isKnown }: { api: Api; isKnown: boolean }) {
  const samples = useHistory(api);
  const isBlind = !isKnown && !samples?.some(({ pending, queued }) => pending + queued > 0);
  const legend = (
    <p class="legend">
      <span class="dot" data-tone="pending">
        Pending
      </span>
      <span class="dot" data-tone="queued">
        Queued
      </span>
    </p>
  );
  return (
    <Card title="Pool size" note="Waiting transactions, from all nodes" aside={legend} class="pool-sizes">
      {isBlind ? (
        <Empty title="Not known just now" />
      ) : samples && samples.length > 1 ? (
        <HistoryChart samples={samples} />
      ) : (
        <Empty title="Collecting samples">The chart starts in a few seconds.</Empty>
      )}
    </Card>
  );
}
