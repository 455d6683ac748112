import { Counter, Gauge, Histogram, Registry } from 'prom-client';

/** Null and undefined leave a series out, since 0 would pass for a measurement. */
export type Reading = number | bigint | boolean | null | undefined;
export type Labels = Readonly<Record<string, string>>;

export const PREFIX = 'mempool_mesh_';

/** One node's metrics. They have their own registry, since a process may run many nodes. */
export class Catalogue {
  readonly registry = new Registry();

  /** One series, which is read at each scrape. */
  add(name: string, help: string, read: () => Reading): void {
    this.addEach([], name, help, () => [[{}, read()]]);
  }

  /** A series for each value of one label. */
  addBy(label: string, name: string, help: string, read: () => Readonly<Record<string, Reading>>): void {
    this.addEach([label], name, help, () => Object.entries(read()).map(([key, value]) => [{ [label]: key }, value]));
  }

  /** By Prometheus's convention, a name that ends in `_total` is a counter. */
  addEach(labelNames: readonly string[], name: string, help: string, read: () => [Labels, Reading][]): void {
    const Metric = name.endsWith('_total') ? Counter : Gauge;
    const metric: Counter | Gauge = new Metric({
      name,
      help,
      labelNames,
      registers: [this.registry],
      collect() {
        metric.reset();
        for (const [labels, value] of read()) {
          if (value === null || value === undefined) metric.remove(labels);
          else metric.inc(labels, Number(value));
        }
      },
    });
  }

  /** One that its owner adds to. */
  counter(name: string, help: string, labelNames: readonly string[] = []): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  histogram(name: string, help: string, buckets: number[], labelNames: readonly string[] = []): Histogram {
    return new Histogram({ name, help, buckets, labelNames, registers: [this.registry] });
  }
}
