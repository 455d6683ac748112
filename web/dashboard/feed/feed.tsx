import './feed.css';
import { useCallback, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { counted, timeOfDay } from '../format.js';
import { Card, Empty } from '../ui/card.js';
import { Icon } from '../ui/icon.js';
import { useBrowsing } from '../use-browsing.js';
import { useRedraw } from '../use-redraw.js';
import type { FeedFilter, FeedLog } from './feed-log.js';
import { FeedTable } from './feed-table.js';
import { KindChips } from './kind-chips.js';

/** Events only reach the log. The page is drawn from it this often, however many have come. */
const REDRAW_MS = 250;

export function Feed({ log }: { log: FeedLog }) {
  const advance = useCallback(() => log.advance(), [log]);
  const redraw = useRedraw(REDRAW_MS, advance);
  const [paused, setPaused] = useState(false);
  const { browsing, handlers } = useBrowsing();
  const { filter, unseen, missedUntil, rows } = log;
  const table = useMemo(() => <FeedTable rows={rows} />, [rows]);

  const held = rows.length > 0 && browsing;
  const still = paused || held;
  useLayoutEffect(() => {
    if (!still) return;
    log.freeze();
    return () => log.thaw();
  }, [log, still]);

  function setFilter(next: FeedFilter) {
    log.setFilter(next);
    redraw();
  }

  const controls = (
    <div class="controls">
      <input
        type="search"
        aria-label="Filter the feed"
        placeholder="Filter: hash, address…"
        spellcheck={false}
        value={filter.text}
        onInput={(event) => setFilter({ ...filter, text: event.currentTarget.value })}
      />
      <button type="button" onClick={() => setPaused(!paused)}>
        <Icon name={paused ? 'play' : 'pause'} />
        {paused ? 'Resume' : 'Pause'}
      </button>
    </div>
  );
  const hole = missedUntil === null ? '' : ` · some events before ${timeOfDay(missedUntil)} were missed`;
  const stillness = `${paused ? 'Paused' : 'Held while you browse'} · ${counted(unseen, 'new event')}`;
  const note = still ? stillness : `Newest first${hole}`;
  const filtered = filter.kinds.length > 0 || filter.text !== '';

  return (
    <Card title="Live feed" note={note} aside={controls} class="feed">
      <KindChips filter={filter} onChange={setFilter} />
      <div class="rows tx-rows" {...handlers}>
        {rows.length > 0 ? (
          table
        ) : (
          <Empty title={filtered ? 'No recent event matches' : 'Waiting for events'}>
            The feed starts when the page is opened, and shows transactions as they arrive, are replaced and are mined.
          </Empty>
        )}
      </div>
    </Card>
  );
}
