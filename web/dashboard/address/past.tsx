import { useCallback, useRef } from 'preact/hooks';
import type { Api } from '../api.js';
import { count, dateAndTime } from '../format.js';
import { keptState } from '../kept-state.js';
import { Pager } from '../lists/pager.js';
import { blockLink } from '../route.js';
import { feePaid } from '../tx/fee-paid.js';
import { StatusBadge } from '../tx/status-badge.js';
import { Badge } from '../ui/badge.js';
import { Card, Empty } from '../ui/card.js';
import { TxLink } from '../ui/links.js';
import { useReload } from '../ui/use-reload.js';
import { ActivityTable } from './activity-table.js';
import { PartCells } from './part-cells.js';
import { type Bookmark, NEWEST, type PastEvent, type PastPage, readPage } from './past-pages.js';
import { lacksHistory, loadEvents } from './queries.js';

const RETRY_MS = 5000;

const useTrail = keptState<readonly Bookmark[]>([]);

function Row({ event: { kind, at, tx }, address }: { event: PastEvent; address: string }) {
  const mined = kind === 'CONFIRMED' ? tx.inclusion : null;
  const fee = tx.from === address ? feePaid(mined) : null;
  return (
    <tr>
      <td class="status">
        {kind === 'REORGED' || kind === 'EVICTED' ? <Badge kind={kind} /> : <StatusBadge tx={tx} />}{' '}
        {mined && (
          <span class="detail">
            {mined.success === null ? 'no receipt, ' : 'block '}
            <a class="quiet" href={blockLink(mined.blockNumber)}>
              {count(mined.blockNumber)}
            </a>
          </span>
        )}
      </td>
      <td class="hash">
        <TxLink hash={tx.hash} />
      </td>
      <td class="muted when" title={mined?.time ? "Its block's time" : 'When this node learned of it'}>
        {dateAndTime(mined?.time ?? at)}
      </td>
      <PartCells tx={tx} address={address} isVoid={kind === 'DROPPED' || kind === 'REORGED'} />
      <td class="number muted cost" data-name={fee ? 'Fee' : undefined}>
        {fee && `${fee.text}${tx.type === 3 ? ' + blobs' : ''}`}
      </td>
    </tr>
  );
}

function Rows({ page, address, isFirst }: { page: PastPage; address: string; isFirst: boolean }) {
  const { rows, older, keptSince } = page;
  if (rows.length === 0) {
    if (older) return <Empty title="Nothing in this stretch of the history">The next page may have more.</Empty>;
    // A new node reads blocks from before its start, but may record no event for them.
    return (
      <Empty title={`No ${isFirst ? 'past' : 'other'} transaction is on record since ${dateAndTime(keptSince)}`}>
        An earlier transaction can still be found by its hash, if it was mined.
      </Empty>
    );
  }
  return (
    <ActivityTable when="Time" cost="Fee paid">
      {rows.map((event) => (
        <Row key={event.tx.hash} event={event} address={address} />
      ))}
    </ActivityTable>
  );
}

/** The newest page is read again whenever `version` changes. Older ones keep still. */
export function Past({ api, address, version }: { api: Api; address: string; version: string }) {
  const [trail, setTrail] = useTrail(address);
  const bookmark = trail.at(-1) ?? NEWEST;
  const load = useCallback(
    (signal: AbortSignal) => readPage((after) => loadEvents(api, address, after, signal), bookmark),
    [api, address, bookmark],
  );
  const { data, error } = useReload(load, bookmark === NEWEST ? version : '', RETRY_MS);
  const isOff = useReload(
    useCallback((signal) => lacksHistory(api, signal), [api]),
    '',
    RETRY_MS,
  ).data;

  // The last page stays until the next has come, so that the card does not collapse under the pointer.
  const shown = useRef<{ page: PastPage; number: number } | null>(null);
  if (data) shown.current = { page: data, number: trail.length + 1 };
  const { page, number = 1 } = shown.current ?? {};
  const older = data?.older;

  const pager = (trail.length > 0 || page?.older) && (
    <Pager
      page={number}
      onBack={trail.length > 0 ? () => setTrail(trail.slice(0, -1)) : null}
      onForward={older ? () => setTrail([...trail, older]) : null}
    />
  );
  const note = page
    ? `Kept since ${dateAndTime(page.keptSince)}. Anything earlier may be missing. Ether that contracts pass on is not shown.`
    : 'Newest first';
  return (
    <Card title="History" note={note} aside={pager} class="past">
      {isOff && (
        <p class="banner" data-tone="neutral">
          <strong>This node has no history on disk.</strong> It lists only what is still in its memory, and a restart
          empties that.
        </p>
      )}
      {error && (
        <p class="banner stale" data-tone="queued" role="status">
          <strong>The history could not be read.</strong> Trying again: {error.message}
        </p>
      )}
      {page ? <Rows page={page} address={address} isFirst={number === 1} /> : !error && <Empty title="Loading…" />}
    </Card>
  );
}
