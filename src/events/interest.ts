import type { PoolEvent, TxState } from '../pool/index.js';
import { passesEvent, passesStream, type TxFilter } from './filter.js';
import { looksAtTransfers } from './transfer-filter.js';

const MINED_KINDS = ['CONFIRMED', 'FINALIZED'] as const;

export interface Interest {
  readonly filter: TxFilter;
  /** Which events it wants, of the transactions that pass the filter. */
  wants(event: PoolEvent): boolean;
  /** harmony's readers have no cursors. A gap does not end them, and they hear of the whole pool at each start. */
  readonly hasNoCursor?: boolean;
  /** It is told a verdict again when a late receipt comes, as every reader with a filter on transfers is. */
  readonly wantsReceipts?: boolean;
  /** It takes a RECEIPT_LOST and goes on. Any other reader ends there. */
  readonly reportsGaps?: boolean;
}

export function needsReceipts({ filter, wantsReceipts }: Pick<Interest, 'filter' | 'wantsReceipts'>): boolean {
  return wantsReceipts === true || looksAtTransfers(filter);
}

export function needsSightings({ filter }: Interest): boolean {
  return (filter.minSources ?? 0) > 1;
}

/** Decides which events one reader gets. */
export class Matcher {
  /** The part of the filter that a transaction passes either always or never. Null if that is all of it. */
  private readonly lasting: TxFilter | null;
  /** It heard of these on another node, for transfers in a block that we never had. */
  readonly owedHashes = new Set<string>();

  constructor(
    readonly interest: Interest,
    /**
     * Another node may have told this reader of any transaction known by this time, at another base fee or with other
     * sources. So it gets their outcomes whatever `minTip` and `minSources` say here.
     */
    public owedUntil = 0,
  ) {
    const { filter } = interest;
    const varies = filter.minTip !== undefined || filter.minSources !== undefined;
    this.lasting = varies ? { ...filter, minSources: undefined } : null;
  }

  /** What the log may narrow its events down by. */
  get outerFilter(): TxFilter {
    const { filter } = this.interest;
    return this.owedHashes.size === 0 ? filter : { ...filter, party: undefined, token: undefined, list: undefined };
  }

  matches(event: PoolEvent): boolean {
    const { filter, wants } = this.interest;
    if (event.kind === 'SIGHTED' && !releasesEntry(event, filter)) return false;
    if (event.kind === 'RECEIPT' && !needsReceipts(this.interest)) return false;
    if (event.kind === 'RECEIPT_LOST') return this.dependsOnLogs(event) && this.missesLogsOf(event.state);
    return wants(event) && (passesEvent(filter, event) || (!isEntry(event) && this.isOwed(event.state)));
  }

  /** Whether the logs of this mined transaction could have made it tell of it. */
  dependsOnLogs(event: PoolEvent): boolean {
    const { filter, wants } = this.interest;
    return looksAtTransfers(filter) && MINED_KINDS.some((kind) => wants({ ...event, kind }));
  }

  /** Whether any event of it could match. */
  readonly concerns = (state: TxState): boolean =>
    passesStream(this.lasting ?? this.interest.filter, state, 0n) || this.owedHashes.has(state.tx.hash);

  /** Those of a lost block matter only if another node may have told of them, since we cannot take that back. */
  private missesLogsOf({ final, settledAt }: TxState): boolean {
    return final || (this.owedUntil > 0 && (settledAt ?? 0) <= this.owedUntil);
  }

  private isOwed(state: TxState): boolean {
    if (this.owedHashes.size > 0 && this.owedHashes.has(state.tx.hash)) return true;
    if (this.lasting === null) return false;
    const { sightings, knownAt } = state;
    const isKnown = knownAt === null ? this.owedUntil > 0 : knownAt <= this.owedUntil;
    return (isKnown || sightings.some(({ at }) => at <= this.owedUntil)) && this.concerns(state);
  }
}

/** A sighting that also moves the transaction comes with an entry event of its own, which must not be doubled. */
function releasesEntry({ state, previous }: PoolEvent, { minSources }: TxFilter): boolean {
  return state.sightings.length === minSources && previous === state.status;
}

function isEntry({ kind, previous, lap }: PoolEvent): boolean {
  return kind === 'SIGHTED' || ((kind === 'PENDING' || kind === 'QUEUED') && previous === null && lap === 0);
}
