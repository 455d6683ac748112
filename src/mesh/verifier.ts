import type { Pool } from '../pool/index.js';
import type { Tx } from '../tx/index.js';
import type { Recovered, Surroundings } from './surroundings.js';
import type { SignedBytes } from './wire.js';

/** EIP-2718 leaves these first bytes to types that do not exist yet. A later release may send them. */
const FIRST_FUTURE_TYPE = 0x05;
const LAST_FUTURE_TYPE = 0x7f;

export interface Verified {
  /** By hash. A body of a future type is in neither map. */
  readonly txs: Map<string, Tx>;
  /** Why each is no transaction of this chain. */
  readonly forged: Map<string, string>;
}

type Results = Promise<Map<string, Recovered | undefined>>;

/** Turns signed bytes into transactions, recovering each sender only once however many peers send it. */
export class Verifier {
  recoveries = 0;
  private readonly underWay = new Map<string, Results>();

  constructor(
    private readonly pool: Pool,
    private readonly surroundings: Surroundings,
  ) {}

  async verify(signed: readonly SignedBytes[]): Promise<Verified> {
    const verified: Verified = { txs: new Map(), forged: new Map() };
    const awaited = new Set<Results>();
    const fresh = new Map<string, SignedBytes>();
    for (const entry of signed) {
      const known = this.pool.bodyOf(entry.hash);
      const underWay = this.underWay.get(entry.hash);
      if (known !== undefined) verified.txs.set(entry.hash, known);
      else if (underWay !== undefined) awaited.add(underWay);
      else if (!isFutureType(entry.body)) fresh.set(entry.hash, entry);
    }
    if (fresh.size > 0) {
      const results = this.recover([...fresh.values()]);
      for (const hash of fresh.keys()) this.underWay.set(hash, results);
      awaited.add(results);
    }
    try {
      for (const results of await Promise.all(awaited)) {
        for (const { hash } of signed) {
          const result = results.get(hash);
          if (typeof result === 'string') verified.forged.set(hash, result);
          else if (result !== undefined) verified.txs.set(hash, result);
        }
      }
    } finally {
      for (const hash of fresh.keys()) this.underWay.delete(hash);
    }
    return verified;
  }

  private async recover(signed: readonly SignedBytes[]): Results {
    this.recoveries += signed.length;
    const results = await this.surroundings.recover(signed);
    return new Map(signed.map(({ hash }, index) => [hash, results[index]]));
  }
}

function isFutureType([first = 0]: Uint8Array): boolean {
  return first >= FIRST_FUTURE_TYPE && first <= LAST_FUTURE_TYPE;
}
