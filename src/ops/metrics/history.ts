import type { Settings } from '../../config/index.js';
import type { Events } from '../../events/index.js';
import type { History } from '../../history/index.js';
import { type Catalogue, PREFIX } from './catalogue.js';

export interface HistoryParts {
  readonly settings: Pick<Settings, 'historyEnabled' | 'historyRetention' | 'historyMaxSize'>;
  readonly events: Pick<Events, 'unbrokenSince'>;
  /** Undefined if it is switched off, and until the node has tried to open it. */
  history(): Pick<History, 'store'> | undefined;
}

export function addHistoryMetrics(catalogue: Catalogue, { settings, events, history }: HistoryParts): void {
  const { historyEnabled, historyRetention, historyMaxSize } = settings;
  const extent = () => history()?.store?.extent ?? null;
  catalogue.add(`${PREFIX}history_up`, '1 while history is being written.', () => history() && extent() !== null);
  catalogue.add(`${PREFIX}history_size_bytes`, "The size of history's files.", () => extent()?.bytes);
  catalogue.add(`${PREFIX}history_max_size_bytes`, 'HistoryMaxSize.', () => (historyEnabled ? historyMaxSize : null));
  catalogue.add(`${PREFIX}history_reach_seconds`, 'How far back history has every event.', () => {
    const keptSince = extent()?.keptSince;
    if (keptSince === undefined) return null;
    // Blocks that the node had to skip are in no history.
    return Math.max(0, Date.now() - Math.max(keptSince, events.unbrokenSince)) / 1000;
  });
  catalogue.add(`${PREFIX}history_retention_seconds`, 'HistoryRetention.', () =>
    historyEnabled ? historyRetention / 1000 : null,
  );
}
