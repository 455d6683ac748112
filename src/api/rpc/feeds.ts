import { quote } from '../../common/formats.js';
import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import type { Interest, PoolEvent } from '../../events/index.js';
import { wasOutbid } from '../../pool/index.js';
import { rpcJsonOf } from '../../tx/index.js';
import type { Limits } from '../limits.js';
import type { RpcOptions } from '../options.js';
import { minedJsonOf } from './mined-json.js';
import { address, argument, expectAtMost, flag, malformed, options, text } from './params.js';

/** Makes a notification's `result`. Subscribers that have the same one share its work. */
export type Form = (event: PoolEvent) => string;

export interface Feed extends Interest {
  readonly form: Form;
}

export const NEW_HEADS = 'newHeads';

const PENDING_HASH: Form = ({ state }) => `"${state.tx.hash}"`;
const PENDING_BODY: Form = ({ state }) => rpcJsonOf(state.tx);
const MINED_HASH: Form = ({ kind, state }) => minedOf(kind, `{"hash":"${state.tx.hash}"}`);

const minedOf = (kind: PoolEvent['kind'], json: string): string =>
  `{"removed":${kind === 'REORGED'},"transaction":${json}}`;

/** As geth announces them: on entry, when a gap is filled, after a reorg, and when it leads its slot again. */
function becomesPending({ kind, previous, state }: PoolEvent): boolean {
  if (kind !== 'PENDING') return false;
  // One that is only recalled was never here.
  if (previous === null) return state.sightings.length > 0;
  // A client that keeps the latest for each nonce must not be given the replaced one after its replacement.
  return state.replacedBy === null && (previous !== 'pending' || wasOutbid(state));
}

export const ALL_PENDING: Interest = { filter: {}, wants: becomesPending };

/** Reads the arguments of `eth_subscribe`. */
export class Feeds {
  private readonly minedBody: Form;

  constructor(
    headerOf: RpcOptions['headerOf'],
    private readonly limits: Limits,
  ) {
    this.minedBody = ({ kind, state: { tx, inclusion } }) =>
      minedOf(kind, inclusion === null ? rpcJsonOf(tx) : minedJsonOf(tx, inclusion, headerOf));
  }

  read(params: readonly unknown[]): Feed | typeof NEW_HEADS {
    const name = argument(params, 0, text("the subscription's name"));
    expectAtMost(name === NEW_HEADS ? 1 : 2, params);
    switch (name) {
      case NEW_HEADS:
        return name;
      case 'newPendingTransactions':
        return { ...ALL_PENDING, form: argument(params, 1, flag('the wish for bodies')) ? PENDING_BODY : PENDING_HASH };
      case 'alchemy_pendingTransactions':
        return argument(params, 1, (value) => this.pending(value));
      case 'alchemy_minedTransactions':
        return argument(params, 1, (value) => this.mined(value));
      default: {
        const offered = 'newPendingTransactions, alchemy_pendingTransactions, alchemy_minedTransactions and newHeads';
        throw new JsonRpcError(
          RPC_CODE.methodNotFound,
          `no ${quote(name)} subscription in eth namespace: there are ${offered}`,
        );
      }
    }
  }

  /** From any of the one list, or to any of the other. */
  private pending(value: unknown): Feed {
    const { fromAddress, toAddress, hashesOnly } = options(value, 'fromAddress', 'toAddress', 'hashesOnly');
    const form = flag('hashesOnly')(hashesOnly) ? PENDING_HASH : PENDING_BODY;
    const senders = listOf(fromAddress).map((from) => ({ from }));
    const recipients = listOf(toAddress).map((to) => ({ to }));
    return { ...this.narrowed(ALL_PENDING.wants, [...senders, ...recipients]), form };
  }

  private mined(value: unknown): Feed {
    const { addresses, includeRemoved, hashesOnly } = options(value, 'addresses', 'includeRemoved', 'hashesOnly');
    const form = flag('hashesOnly')(hashesOnly) ? MINED_HASH : this.minedBody;
    const wantsRemoved = flag('includeRemoved')(includeRemoved);
    const wants = ({ kind }: PoolEvent) => kind === 'CONFIRMED' || (wantsRemoved && kind === 'REORGED');
    return { ...this.narrowed(wants, listOf(addresses)), form };
  }

  /** A transaction passes if it fits any entry, and fits one if it has each address that the entry gives. */
  private narrowed(wants: Interest['wants'], entries: readonly unknown[]): Interest {
    const { subscribedAddresses } = this.limits;
    if (entries.length === 0) return { filter: {}, wants };
    if (entries.length > subscribedAddresses) {
      throw malformed(`there are ${entries.length} addresses, and the limit is ${subscribedAddresses}`);
    }
    const parties = new Set<string>();
    const pairs = new Set<string>();
    for (const entry of entries) {
      const given = options(entry, 'from', 'to');
      const [from = '', to = ''] = [given.from, given.to].map((party = null) => (party === null ? '' : address(party)));
      if (from === '' && to === '') throw malformed('each entry needs an address');
      parties.add(from || to);
      pairs.add(`${from}>${to}`);
    }
    const fits = ({ state: { tx } }: PoolEvent) =>
      pairs.has(`${tx.from}>`) || pairs.has(`>${tx.to}`) || pairs.has(`${tx.from}>${tx.to}`);
    return { filter: { address: parties }, wants: (event) => wants(event) && fits(event) };
  }
}

/** One, several or none. */
function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : value === undefined || value === null ? [] : [value];
}
