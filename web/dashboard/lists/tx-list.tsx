import './lists.css';
import type { ComponentChildren } from 'preact';
import { useCallback, useRef } from 'preact/hooks';
import { Card, Empty } from '../ui/card.js';
import { Progress } from '../ui/progress.js';
import { useBrowsing } from '../use-browsing.js';
import { usePoll } from '../use-poll.js';
import { Pager } from './pager.js';
import type { Walk } from './place.js';
import type { LoadPage, TxPage } from './queries.js';
import { TxTable } from './tx-table.js';

interface TxListProps {
  note: string;
  /** A new one starts afresh, so it must be memoised. */
  load: LoadPage;
  walk: Walk;
  /** What to say if there is no transaction. */
  empty: string;
  /** Milliseconds between refreshes. */
  period?: number;
  baseFee?: string;
  /** Controls, before the pager. */
  children?: ComponentChildren;
}

/** A card of transactions, a page at a time, that keeps itself up to date. */
export function TxList({ note, load, walk, empty, period, baseFee, children }: TxListProps) {
  const { cursors, turnTo } = walk;
  const after = cursors.at(-1) ?? null;
  const loadPage = useCallback((signal: AbortSignal) => load(after, signal), [load, after]);
  const polled = usePoll(loadPage, period);
  const { browsing, handlers } = useBrowsing();

  // The page before stays until this one has come, so that the card keeps its height.
  const shown = useRef<{ loadPage: typeof loadPage; page: TxPage }>(undefined);
  const isCurrent = () => shown.current?.loadPage === loadPage;
  const held = browsing && isCurrent() && shown.current?.page.items.length !== 0;
  if (polled.data && !held) shown.current = { loadPage, page: polled.data };
  const page = shown.current?.page;
  const next = isCurrent() ? page?.next : null;
  const failed = polled.error && !isCurrent();

  const controls = (
    <div class="list-controls">
      {children}
      <Pager
        page={cursors.length + 1}
        onBack={after === null ? null : () => turnTo(cursors.slice(0, -1))}
        onForward={next ? () => turnTo([...cursors, next]) : null}
      />
    </div>
  );
  return (
    <Card title="Transactions" note={held ? `${note} · held while you browse` : note} aside={controls} class="tx-list">
      {isCurrent() && polled.error && <Progress polled={polled} />}
      <div class="tx-rows" aria-busy={!isCurrent() && !failed} {...handlers}>
        {failed ? (
          <Empty title="They could not be loaded. Trying again…">{polled.error?.message}</Empty>
        ) : page?.items.length ? (
          <TxTable txs={page.items} baseFee={baseFee} />
        ) : (
          <Empty title={!page ? 'Loading…' : after === null && !page.next ? empty : 'Nothing is left on this page'} />
        )}
      </div>
    </Card>
  );
}
