import { isRecord } from '../../common/json.js';
import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import { systemClock, waitUntil } from '../../events/index.js';
import { localListingOf, type TxState, type View } from '../../pool/index.js';
import type { Limits } from '../limits.js';
import type { Chain, ClientEndpoint } from '../options.js';
import type { NodeStatus } from '../status.js';
import { isRefusal } from './errors.js';

export interface NonceParts {
  readonly view: View;
  readonly chain: Pick<Chain, 'isAtHead'>;
  readonly endpoint: ClientEndpoint;
  readonly status: () => NodeStatus;
  readonly limits: Limits;
}

/** Whether a block argument means the pool, in either of EIP-1898's forms. */
export function isForPending(block: unknown): boolean {
  return (isRecord(block) ? block.blockNumber : block) === 'pending';
}

/** Gives the nonce that a sender should use next, counting what any source holds. */
export class PendingNonces {
  private readonly clock = systemClock();

  constructor(private readonly parts: NonceParts) {}

  async of(sender: string): Promise<number> {
    const { view, endpoint, status } = this.parts;
    // One that has just started has not heard its peers yet, and a nonce that is too low gets used twice.
    if (!status().healthy) {
      throw new JsonRpcError(
        RPC_CODE.unavailable,
        'this node is not healthy, so it may not know every nonce in use: see /v1/stat',
      );
    }
    // A transaction that was sent a moment ago is known only to the Ethereum node.
    const [mined, pooled] = await Promise.all([
      this.onChain(sender),
      endpoint.call('eth_getTransactionCount', [sender, 'pending']).then(Number, unlessUnknownTag),
    ]);
    const ours = view.firstFreeNonce(sender, mined);
    const isFurther = pooled !== null && Number.isSafeInteger(pooled) && pooled > ours;
    return isFurther ? this.goOn(sender, mined, pooled) : ours;
  }

  async onChain(sender: string): Promise<number> {
    const { view, chain, endpoint } = this.parts;
    return (chain.isAtHead ? view.account(sender).nextNonce : null) ?? endpoint.nextNonceOf(sender);
  }

  /** Some clients count up to their highest nonce, across a gap. Then the run is taken from their pool itself. */
  private async goOn(sender: string, mined: number, pooled: number): Promise<number> {
    const { view, endpoint } = this.parts;
    const content = await endpoint.call('txpool_contentFrom', [sender]).catch(unlessRefused);
    if (!isRecord(content))
      return view.firstFreeNonce(sender, (await this.staysQueued(sender, pooled - 1)) ? mined : pooled);
    if (!noncesIn(content.queued).includes(pooled - 1)) return view.firstFreeNonce(sender, pooled);
    const held = new Set(Object.values(content).flatMap(noncesIn));
    let free = view.firstFreeNonce(sender, mined);
    while (held.has(free)) free = view.firstFreeNonce(sender, free + 1);
    return free;
  }

  /** The Ethereum node has listed this slot as queued. Its gap may just have been filled, so we wait to hear of that. */
  private async staysQueued(sender: string, nonce: number): Promise<boolean> {
    const { view, limits } = this.parts;
    const isQueuedThere = (state: TxState): boolean => state.status === 'queued' && localListingOf(state) === 'queued';
    return !(await waitUntil(this.clock, limits.sharingTime, () => !view.slot(sender, nonce).some(isQueuedThere)));
  }
}

function noncesIn(byNonce: unknown): number[] {
  return isRecord(byNonce) ? Object.values(byNonce).map((tx) => Number(isRecord(tx) ? tx.nonce : Number.NaN)) : [];
}

function unlessRefused(error: unknown): null {
  if (isRefusal(error)) return null;
  throw error;
}

/** Some endpoints do not know the tag. After any other error, the count might lack what was sent a moment ago. */
function unlessUnknownTag(error: unknown): null {
  if (error instanceof JsonRpcError && error.code === RPC_CODE.invalidParams) return null;
  throw error;
}
