import { toQuantity } from '../../common/json.js';
import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import type { TxState, View } from '../../pool/index.js';
import { bytesOf, rpcJsonOf } from '../../tx/index.js';
import type { Finder } from '../lookup/finder.js';
import { isWaiting } from '../lookup/states.js';
import type { ClientEndpoint } from '../options.js';
import { isRefusal } from './errors.js';
import type { PassedOn } from './passed-on.js';
import type { PendingNonces } from './pending-nonces.js';

export interface LookupParts {
  readonly view: View;
  readonly finder: Finder;
  readonly nonces: PendingNonces;
  readonly endpoint: ClientEndpoint;
  readonly passedOn: Pick<PassedOn, 'gaveReceipt'>;
}

/** Finds one transaction in the view, or else at the Ethereum node. Each method gives JSON text. */
export class Lookups {
  constructor(private readonly parts: LookupParts) {}

  byHash(hash: string): string | Promise<string> {
    const state = this.parts.view.get(hash);
    return this.currentJsonOf(state) ?? this.ask(hash, state);
  }

  async rawByHash(hash: string): Promise<string> {
    const state = this.parts.view.get(hash);
    const bytes = state === undefined || state.status === 'dropped' ? null : bytesOf(state.tx);
    if (bytes !== null) return `"0x${bytes.toString('hex')}"`;
    // geth's word for one that it does not know.
    return JSON.stringify((await this.parts.endpoint.call('eth_getRawTransactionByHash', [hash])) ?? '0x');
  }

  /** The one that was mined with this nonce, or else the rival that leads. */
  async bySlot(sender: string, nonce: number): Promise<string> {
    const { finder, endpoint, nonces } = this.parts;
    const state = await finder.txAt(sender, nonce);
    if (state !== null) return this.currentJsonOf(state) ?? this.ask(state.tx.hash, state);
    try {
      return JSON.stringify(await endpoint.call('eth_getTransactionBySenderAndNonce', [sender, toQuantity(nonce)]));
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    if (nonce >= (await nonces.onChain(sender))) return 'null';
    // Null would say that the nonce is free.
    const why = 'this node has no record of what spent it, and its Ethereum node cannot search by nonce';
    throw new JsonRpcError(RPC_CODE.refused, `nonce ${nonce} of ${sender} is spent, but ${why}`);
  }

  /** A receipt comes from the Ethereum node, and so can be out before the view has its block. */
  private currentJsonOf(state: TxState | undefined): string | null {
    const isOutdated = state?.inclusion === null && this.parts.passedOn.gaveReceipt(state.tx.hash);
    return isOutdated ? null : wholeJsonOf(state);
  }

  /** What only a peer holds is known here alone, even if it is of a type whose lists we cannot give. */
  private async ask(hash: string, known: TxState | undefined): Promise<string> {
    const found = await this.parts.endpoint.call('eth_getTransactionByHash', [hash]);
    // It may have come into the view meanwhile.
    const state = found === null ? (this.parts.view.get(hash) ?? known) : undefined;
    return state === undefined || state.status === 'dropped' ? JSON.stringify(found) : jsonOf(state);
  }
}

/** Null unless we have every field that the Ethereum node would give. */
function wholeJsonOf(state: TxState | undefined): string | null {
  if (state === undefined || state.tx.raw === null) return null;
  const { inclusion } = state;
  const isWhole =
    inclusion === null ? isWaiting(state) : inclusion.time !== null && inclusion.effectiveGasPrice !== null;
  return isWhole ? jsonOf(state) : null;
}

const jsonOf = ({ tx, inclusion }: TxState): string => rpcJsonOf(tx, inclusion);
