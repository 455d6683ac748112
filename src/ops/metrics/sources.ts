import type { Histogram } from 'prom-client';
import type { NodeStatus } from '../../api/index.js';
import { earliestOf, LOCAL, type Sighting, type SourceId, type TxState, type View } from '../../pool/index.js';
import { type Catalogue, type Labels, PREFIX, type Reading } from './catalogue.js';
import { HealthyTimes } from './healthy-times.js';

interface Source {
  readonly id: SourceId;
  readonly labels: Labels;
  readonly healthyTimes: HealthyTimes;
  isHealthy: boolean;
  head: number | null;
  seenFirst: number;
}

/** Names need not be unique, and ids mean little to people. */
const LABELS = ['source', 'source_id'];
/** From neighbours in one rack to an Ethereum node that is polled, or badly connected. */
const LAG_BUCKETS = [0, 0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15];
/** For one block. In a large mesh, an even sample of its transactions is timed. */
const MAX_LAGS = 2_000;
const REFRESH_PERIOD = 1_000;

/** What the node's own Ethereum node and each peer add to the view, and how early. */
export class SourceMetrics {
  readonly #sources = new Map<SourceId, Source>();
  readonly #lag: Histogram;
  readonly #timer = setInterval(() => this.refresh(), REFRESH_PERIOD).unref();

  constructor(
    catalogue: Catalogue,
    private readonly view: View,
    private readonly status: () => NodeStatus,
  ) {
    const add = (name: string, help: string, read: (source: Source) => Reading) =>
      catalogue.addEach(LABELS, `${PREFIX}source_${name}`, help, () =>
        [...this.#sources.values()].map((source) => [source.labels, read(source)]),
      );
    add('healthy', '1 while a source is in step with its Ethereum node.', ({ isHealthy }) => isHealthy);
    add('head_block', "The number of a source's latest block.", ({ head }) => head);
    add('transactions', 'Transactions in the view that a source holds.', ({ id }) => view.countsOf(id).holding);
    add('exclusive_transactions', 'Those that it alone holds.', ({ id }) => view.countsOf(id).exclusive);
    add('seen_first_total', 'Mined transactions that a source saw first.', ({ seenFirst }) => seenFirst);
    const lag = 'How long after the first source this one saw a mined transaction.';
    this.#lag = catalogue.histogram(`${PREFIX}source_lag_seconds`, lag, LAG_BUCKETS, LABELS);
  }

  /** Takes note of who is in the mesh, and of who is healthy. */
  refresh(): void {
    const { peerId, name, healthy, peers } = this.status();
    const own = { id: LOCAL, name, healthy, head: this.view.head?.number ?? null };
    const publicIdOf = (id: SourceId) => (id === LOCAL ? (peerId ?? LOCAL) : id);
    const present = new Map([own, ...peers].map((source) => [source.id, source]));
    for (const { id, labels } of this.#sources.values()) {
      if (present.get(id)?.name === labels.source && publicIdOf(id) === labels.source_id) continue;
      this.#sources.delete(id);
      this.#lag.remove(labels);
    }
    const now = Date.now();
    for (const { id, name, healthy, head } of present.values()) {
      const source = this.#sources.get(id) ?? this.#add(id, name, publicIdOf(id));
      source.isHealthy = healthy;
      source.head = head;
      source.healthyTimes.note(healthy, now);
    }
  }

  /** Its first sighting, if that shows when it appeared, and not only when some node started or recovered. */
  arrivalOf({ sightings }: TxState): Sighting | null {
    const first = earliestOf(sightings);
    return first && this.#healthyAt(LOCAL, first.at) && this.#healthyAt(first.source, first.at) ? first : null;
  }

  /** Sources are compared once a transaction is mined, since until then an earlier sighting may still reach us. */
  compare(mined: readonly TxState[]): void {
    const step = Math.ceil((mined.length * this.#sources.size) / MAX_LAGS);
    for (const [index, state] of mined.entries()) {
      const first = this.arrivalOf(state);
      if (first === null) continue;
      for (const { source: id, at } of state.sightings) {
        const source = this.#healthyAt(id, first.at);
        if (!source?.healthyTimes.includes(at)) continue;
        // A tie counts for each. Otherwise our own Ethereum node, which we hear of soonest, would win them all.
        if (at === first.at) source.seenFirst++;
        if (index % step === 0) this.#lag.observe(source.labels, (at - first.at) / 1000);
      }
    }
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #healthyAt(id: SourceId, at: number): Source | null {
    const source = this.#sources.get(id);
    return source?.healthyTimes.includes(at) ? source : null;
  }

  #add(id: SourceId, name: string, publicId: string): Source {
    const labels = { source: name, source_id: publicId };
    const source = { id, labels, healthyTimes: new HealthyTimes(), isHealthy: false, head: null, seenFirst: 0 };
    this.#sources.set(id, source);
    this.#lag.zero(labels);
    return source;
  }
}
