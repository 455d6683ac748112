import { type Rpc, RpcError } from '../rpc/index.js';

/** A method that the endpoint lacks is not asked for again for this long. */
const RETRY_UNSUPPORTED_AFTER = 600_000;

/** A method that we can do without. */
export class OptionalMethod {
  private unsupportedAt = 0;

  constructor(
    private readonly rpc: Rpc,
    private readonly name: string,
  ) {}

  /** Null if the call fails. */
  async call(...params: unknown[]): Promise<unknown> {
    if (Date.now() - this.unsupportedAt < RETRY_UNSUPPORTED_AFTER) return null;
    const [outcome] = await this.rpc.batch([[this.name, ...params]]);
    if (!(outcome instanceof RpcError)) return outcome;
    if (outcome.fault === 'unsupported') this.unsupportedAt = Date.now();
    return null;
  }
}
