import { monitorEventLoopDelay } from 'node:perf_hooks';
import type { Catalogue } from './catalogue.js';

/** Each sample wakes the process. At the usual 10 ms, that is a large part of an idle node's CPU. */
const LOOP_SAMPLING_MS = 100;

/** A sample is the time between two ticks of the sampling timer, in nanoseconds. */
const lagOf = (sample: number): number => Math.max(0, sample / 1e9 - LOOP_SAMPLING_MS / 1000);

/** These have prom-client's usual names. Its own collectors are not used, because they can never be stopped. */
export class ProcessMetrics {
  readonly #loopDelay = monitorEventLoopDelay({ resolution: LOOP_SAMPLING_MS });

  constructor(catalogue: Catalogue) {
    const delay = this.#loopDelay;
    catalogue.add('nodejs_eventloop_lag_p99_seconds', 'Event-loop delay since the last scrape.', () =>
      lagOf(delay.percentile(99)),
    );
    catalogue.add('nodejs_eventloop_lag_max_seconds', 'The longest delay since the last scrape.', () =>
      lagOf(delay.max),
    );
    catalogue.add('nodejs_heap_size_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
    catalogue.add('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    catalogue.add('process_cpu_seconds_total', 'CPU time of all threads.', () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    });
    delay.enable();
  }

  restartSampling(): void {
    this.#loopDelay.reset();
  }

  stop(): void {
    this.#loopDelay.disable();
  }
}
