import { publicTransferOf, readAddress, readHash } from '../../events/index.js';
import { checksumAddress } from '../../tx/index.js';
import { limitExceeded } from '../errors.js';
import { Simulator } from '../evm/simulator.js';
import { Tokens } from '../evm/tokens.js';
import type { Limits } from '../limits.js';
import type { ApiOptions } from '../options.js';
import type { FieldResolver, FieldResolvers } from './schema/index.js';
import type { Scope } from './scope.js';

export interface EvmParts extends Pick<ApiOptions, 'pool' | 'rpc'> {
  readonly limits: Limits;
}

/** The queries that run code at the Ethereum node. */
export function evmResolvers({ pool, rpc, limits }: EvmParts): Record<'Query' | 'Token', FieldResolvers> {
  const parts = { view: pool.view, endpoint: rpc.endpoint, headerOf: rpc.headerOf, limits };
  const simulator = new Simulator(parts);
  const known = new Tokens(parts);
  let height = -1;
  // After a reorg or a reset, another contract may have the address.
  pool.subscribe(({ head }) => {
    if ((head?.number ?? -1) < height) known.forget();
    height = head?.number ?? -1;
  });
  const countSimulations = perRequest('simulations', limits.simulations);
  const countTokens = perRequest('tokens', limits.tokenAddresses);

  const simulate: FieldResolver<unknown, { hash: string }> = async (_, { hash }, scope) => {
    countSimulations(scope, 1);
    const { gasUsed, transfers, atBlock, ...verdict } = await simulator.simulate(readHash(hash));
    return {
      ...verdict,
      gasUsed: String(gasUsed),
      transfers: transfers.map((one) => publicTransferOf(one, false)),
      atBlock: String(atBlock),
    };
  };

  const tokens: FieldResolver<unknown, { addresses: readonly string[] }> = (_, { addresses }, scope) => {
    countTokens(scope, addresses.length);
    return addresses.map(readAddress).map((contract) => ({ contract, address: checksumAddress(contract) }));
  };
  // Each is read only if it is selected, and fails alone.
  const symbol: FieldResolver<{ contract: string }> = ({ contract }) => known.symbols.of(contract);
  const decimals: FieldResolver<{ contract: string }> = ({ contract }) => known.decimals.of(contract);

  return { Query: { simulate, tokens }, Token: { symbol, decimals } };
}

/** Counts over a whole request, so that aliases gain nothing. */
function perRequest(what: string, limit: number): (scope: Scope, count: number) => void {
  const totals = new WeakMap<Scope, number>();
  return (scope, count) => {
    const total = (totals.get(scope) ?? 0) + count;
    totals.set(scope, total);
    if (total > limit) throw limitExceeded(`too many ${what} in one request`, limit);
  };
}
