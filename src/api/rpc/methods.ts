import { quote } from '../../common/formats.js';
import { toQuantity } from '../../common/json.js';
import { JsonRpcError, RPC_CODE } from '../../common/json-rpc-error.js';
import { CLIENT_NAME, meshAsSource } from '../../common/mesh-source.js';
import type { View } from '../../pool/index.js';
import type { NodeStatus } from '../status.js';
import { notReady } from './errors.js';
import type { Filters } from './filters/filters.js';
import type { Lookups } from './lookups.js';
import { address, argument, expectAtMost, flag, hash, nonce, sole, text } from './params.js';
import type { PassedOn } from './passed-on.js';
import { isForPending, type PendingNonces } from './pending-nonces.js';
import type { Caller, Method, Scope } from './scope.js';
import type { Txpool } from './txpool.js';

/** Of the methods that we answer ourselves, only these are worth running when nobody wants the answer. */
const WITH_EFFECT = ['eth_unsubscribe', 'eth_uninstallFilter'];

export interface MethodParts {
  readonly view: View;
  readonly status: () => NodeStatus;
  readonly version: string;
  readonly txpool: Txpool;
  readonly lookups: Lookups;
  readonly nonces: PendingNonces;
  readonly filters: Filters;
  readonly passedOn: PassedOn;
}

/** Every method, by name. */
export class Methods {
  private readonly ours: ReadonlyMap<string, Method>;

  constructor(private readonly parts: MethodParts) {
    const ofView = Object.entries(viewMethods(parts)).map(
      ([name, method]) => [name, this.guarded(name, method)] as const,
    );
    this.ours = new Map([...Object.entries(plainMethods(parts)), ...ofView]);
  }

  /** Throws if there is no such method here. */
  get(name: string): Method {
    const { passedOn } = this.parts;
    const method = this.ours.get(name);
    if (method !== undefined) return method;
    if (passedOn.allows(name)) return (params, scope) => passedOn.call(name, params, scope);
    // ethers falls back on other methods when it reads geth's words.
    const shown = /^\w{1,80}$/.test(name) ? name : quote(name);
    const advice =
      "this node passes it on only if RPCAllow names it, and never one that signs, administers or uses the Ethereum node's accounts";
    throw new JsonRpcError(RPC_CODE.methodNotFound, `the method ${shown} does not exist/is not available: ${advice}`);
  }

  hasEffect(name: string): boolean {
    return !this.ours.has(name) || WITH_EFFECT.includes(name);
  }

  private guarded(name: string, method: Method): Method {
    return (params, scope) => {
      if (scope.caller.isMember) throw new JsonRpcError(RPC_CODE.methodNotFound, meshAsSource('The endpoint'));
      // An empty answer would pass for an empty pool. A subscription can wait, as GraphQL's do.
      if (this.parts.view.head === null && name !== 'eth_subscribe') throw notReady();
      return method(params, scope);
    };
  }
}

function plainMethods({ status, version }: MethodParts): Record<string, Method> {
  const known = <T>(value: T | null): T => {
    if (value === null) throw notReady();
    return value;
  };
  return {
    web3_clientVersion: bare(() => JSON.stringify(`${CLIENT_NAME}v${version}`)),
    eth_chainId: bare(() => `"${toQuantity(known(status().chainId))}"`),
    net_version: bare(() => `"${known(status().networkId)}"`),
    net_listening: bare(() => 'true'),
    eth_unsubscribe(params, { caller }) {
      if (socketOf(caller).unsubscribe(sole(params, text('an id')))) return 'true';
      throw new JsonRpcError(RPC_CODE.refused, 'subscription not found');
    },
  };
}

function viewMethods({ txpool, lookups, nonces, filters, passedOn }: MethodParts): Record<string, Method> {
  const ofFilter =
    (name: string, ours: (id: string, scope: Scope) => ReturnType<Method>): Method =>
    (params, scope) => {
      const id = sole(params, text('an id'));
      return passedOn.hasFilter(id) ? passedOn.call(name, params, scope) : ours(id, scope);
    };
  return {
    txpool_content: bare((scope) => txpool.content(scope)),
    txpool_inspect: bare((scope) => txpool.inspect(scope)),
    txpool_status: bare(() => txpool.status()),
    txpool_contentFrom: (params, scope) => txpool.contentFrom(sole(params, address), scope),

    eth_getTransactionByHash: (params) => lookups.byHash(sole(params, hash)),
    eth_getRawTransactionByHash: (params) => lookups.rawByHash(sole(params, hash)),
    eth_getTransactionBySenderAndNonce(params) {
      expectAtMost(2, params);
      return lookups.bySlot(argument(params, 0, address), argument(params, 1, nonce));
    },
    async eth_getTransactionCount(params, scope) {
      expectAtMost(2, params);
      const sender = argument(params, 0, address);
      if (!isForPending(params[1])) return passedOn.call('eth_getTransactionCount', params, scope);
      return `"${toQuantity(await nonces.of(sender))}"`;
    },

    eth_subscribe: (params, scope) => `"${socketOf(scope.caller).subscribe(params, scope)}"`,
    eth_newPendingTransactionFilter: (params) => `"${filters.install(sole(params, flag('the wish for bodies')))}"`,
    eth_getFilterChanges: ofFilter('eth_getFilterChanges', (id, scope) => filters.changes(id, scope)),
    eth_uninstallFilter: ofFilter('eth_uninstallFilter', async (id) => String(await filters.uninstall(id))),
  };
}

/** A method without arguments. */
function bare(answer: (scope: Scope) => ReturnType<Method>): Method {
  return (params, scope) => {
    expectAtMost(0, params);
    return answer(scope);
  };
}

function socketOf({ socket }: Caller): NonNullable<Caller['socket']> {
  if (socket !== null) return socket;
  throw new JsonRpcError(RPC_CODE.methodNotFound, 'notifications not supported: open a WebSocket at the same URL');
}
