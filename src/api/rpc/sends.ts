import { isRecord } from '../../common/json.js';
import { StatedError } from '../../common/json-rpc-error.js';
import { hashOfSent } from '../../tx/index.js';
import { inTime } from '../in-time.js';
import type { Limits } from '../limits.js';
import type { RpcOptions } from '../options.js';

const HASH = /^0x[0-9a-f]{64}$/i;
const HEX = /^0x[0-9a-f]+$/i;

/** What a signed transaction needs behind a load balancer, besides being passed on. */
export class Sends {
  constructor(
    private readonly options: Pick<RpcOptions, 'endpoint' | 'shareSent'>,
    private readonly limits: Limits,
  ) {}

  /**
   * A balancer repeats a send whose answer was lost, and a client that is then told "already known" may pay again under
   * a new nonce. So this gives the hash if the Ethereum node has that very transaction, and otherwise throws `refusal`.
   */
  async hashIfTaken(raw: unknown, refusal: unknown): Promise<string> {
    if (!(refusal instanceof StatedError) || typeof raw !== 'string' || !HEX.test(raw)) throw refusal;
    const hash = hashOfSent(Buffer.from(raw.slice(2), 'hex'));
    const found = await this.options.endpoint.call('eth_getTransactionByHash', [hash]).catch(() => null);
    if (isRecord(found)) return hash;
    throw refusal;
  }

  /** The sender's next call may be for its nonce, at another node. It has been sent, whatever becomes of this. */
  async share(hash: unknown): Promise<void> {
    if (typeof hash !== 'string' || !HASH.test(hash)) return;
    await inTime(this.limits.sharingTime, this.options.shareSent(hash.toLowerCase())).catch(() => {});
  }
}
