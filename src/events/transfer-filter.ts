import type { TxState } from '../pool/index.js';
import { NO_TRANSFERS, requestedTransfersOf, type Transfer } from '../tx/index.js';
import type { AddressList } from './address-list.js';

/** The conditions of a filter that look at transfers. */
export interface TransferFilter {
  /** Its sender, its recipient, or either side of a transfer. With `token`, only a side of a transfer of that token. */
  readonly party?: ReadonlySet<string>;
  readonly list?: AddressList;
  readonly token?: ReadonlySet<string>;
}

type Addresses = Pick<AddressList, 'has'>;

export function looksAtTransfers({ party, list, token }: TransferFilter): boolean {
  return party !== undefined || list !== undefined || token !== undefined;
}

/**
 * Whether any transfer passes the test, of those that it asks for, has made, or made in a block that was lost. Whoever
 * was told of it for one of them is owed its outcome, even if it then reverts (rule 11).
 */
export function someTransferOf({ tx, inclusion, lostTransfers }: TxState, test: (one: Transfer) => boolean): boolean {
  return (
    (inclusion?.transfers ?? NO_TRANSFERS).some(test) ||
    (lostTransfers ?? NO_TRANSFERS).some(test) ||
    requestedTransfersOf(tx).some(test)
  );
}

/** Addresses that left the list at `since` or later still count. */
export function passesTransfers({ party, list, token }: TransferFilter, state: TxState, since: number): boolean {
  if (party === undefined && list === undefined) {
    return token === undefined || someTransferOf(state, (transfer) => isOf(token, transfer));
  }
  const involves = (addresses: Addresses) => somePartyOf(state, token, (address) => addresses.has(address, since));
  return (party === undefined || involves(party)) && (list === undefined || involves(list));
}

/** The addresses of `party` and `list` that take part in it. */
export function matchedBy({ party, list, token }: TransferFilter, state: TxState, since: number): string[] {
  if (party === undefined && list === undefined) return [];
  const matched = new Set<string>();
  somePartyOf(state, token, (address) => {
    if (party?.has(address) || list?.has(address, since)) matched.add(address);
    return false;
  });
  return [...matched];
}

function somePartyOf(state: TxState, tokens: TransferFilter['token'], test: (address: string) => boolean): boolean {
  const { from, to } = state.tx;
  if (tokens === undefined && (test(from) || (to !== null && test(to)))) return true;
  return someTransferOf(
    state,
    (one) => (tokens === undefined || isOf(tokens, one)) && (test(one.from) || test(one.to)),
  );
}

const isOf = (tokens: ReadonlySet<string>, { token }: Transfer): boolean => token !== null && tokens.has(token);

/** A block can have transactions that were sent this long after its time. */
const BLOCK_DELAY = 5000;

/**
 * The earliest that any node can have told of it, had it been watching. An address that was listed then is owed its
 * outcome (rule 11).
 */
export function firstKnownAt({ knownAt, sightings, settledAt, inclusion }: TxState): number {
  let first = Math.min(knownAt ?? settledAt ?? Infinity, (inclusion?.time ?? Infinity) + BLOCK_DELAY);
  for (const { at } of sightings) first = Math.min(first, at);
  return first;
}
