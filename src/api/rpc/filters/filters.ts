import { JsonRpcError, RPC_CODE } from '../../../common/json-rpc-error.js';
import type { View } from '../../../pool/index.js';
import { rpcJsonOf, type Tx } from '../../../tx/index.js';
import type { NodeStatus } from '../../status.js';
import type { LastStep, Scope } from '../scope.js';
import { type FilterId, parseFilterId, tagOf } from './filter-id.js';
import type { FilterTable } from './filter-table.js';
import type { Copy, Keepers } from './keepers.js';

export interface FilterParts {
  readonly view: View;
  readonly table: FilterTable;
  readonly keepers: Keepers;
  readonly status: () => NodeStatus;
}

type Item = string | Tx;

const hashOf = (item: Item): string => (typeof item === 'string' ? item : item.hash);

export function filterNotFound(): JsonRpcError {
  // Libraries match geth's words.
  return new JsonRpcError(RPC_CODE.refused, 'filter not found');
}

/**
 * Pending filters behind a load balancer. One node keeps each filter, and the others pass its polls on through the
 * mesh, so a client gets each transaction once. If no node answers for it, it is taken over.
 */
export class Filters {
  /** The latest call about each filter that has one under way. Calls keep their order. */
  private readonly calls = new Map<string, Promise<unknown>>();

  constructor(private readonly parts: FilterParts) {}

  install(hasBodies: boolean): string {
    return this.parts.table.install(hasBodies, tagOf(this.parts.status().peerId));
  }

  /** The changes are taken only when the answer is ready to go, so that a client who gives up first loses none. */
  async changes(id: string, scope: Scope): Promise<LastStep> {
    const filter = parseFilterId(id);
    if (filter === null) throw filterNotFound();
    const copies = await this.inTurn(filter, async () => {
      const found = scope.caller.isGone() ? [] : await this.find(filter);
      if (found.length > 0) this.parts.table.notePoll(filter.id);
      for (const { changes } of found) scope.holdRows(changes.items.length);
      return found;
    });
    return async () => this.jsonOf(scope.caller.isGone() ? [] : await this.take(filter, copies), filter);
  }

  async uninstall(id: string): Promise<boolean> {
    const filter = parseFilterId(id);
    return filter !== null && this.inTurn(filter, () => this.parts.keepers.uninstall(filter));
  }

  private async inTurn<T>({ id }: FilterId, work: () => Promise<T>): Promise<T> {
    const call = this.calls.get(id)?.then(work, work) ?? work();
    this.calls.set(id, call);
    try {
      return await call;
    } finally {
      if (this.calls.get(id) === call) this.calls.delete(id);
    }
  }

  private async find(filter: FilterId): Promise<Copy[]> {
    const { keepers, status } = this.parts;
    const { copies, hasEnded } = await keepers.find(filter);
    if (copies.length > 0) return copies;
    if (hasEnded) throw this.giveUp(filter);
    // It may not have heard from the peer that keeps it.
    if (!status().healthy) {
      throw new JsonRpcError(
        RPC_CODE.unavailable,
        'this node is not healthy, so it takes no filter over: see /v1/stat',
      );
    }
    const adopted = await keepers.takeOver(filter);
    if (adopted.length > 0) return adopted;
    if (keepers.hasPeers) {
      const why = 'the node that kept it has gone, and no other can tell all that has happened since';
      throw new JsonRpcError(RPC_CODE.unavailable, `filter not found: ${why}`);
    }
    throw this.giveUp(filter);
  }

  private giveUp(filter: FilterId): JsonRpcError {
    this.parts.table.giveUp(filter);
    return filterNotFound();
  }

  /** The first copy goes on. The others end once they have given what it may have missed. */
  private async take(filter: FilterId, copies: readonly Copy[]): Promise<Item[]> {
    const taking = copies.map((copy, at) => this.parts.keepers.take(filter, copy, at === 0 ? 'advance' : 'release'));
    const [items = [], ...others] = await Promise.all(taking);
    if (others.length === 0) return items;
    const given = new Set(items.map(hashOf));
    return [...others.flat().filter((item) => !given.has(hashOf(item)) && given.add(hashOf(item))), ...items];
  }

  private *jsonOf(items: readonly Item[], { hasBodies }: FilterId): Generator<string, void> {
    let opening = '[';
    for (const item of items) {
      // A peer gives only the hash of a transaction that cannot be shared.
      const tx = typeof item === 'string' ? this.parts.view.get(item)?.tx : item;
      if (hasBodies && tx === undefined) continue;
      yield opening + (hasBodies && tx !== undefined ? rpcJsonOf(tx) : `"${hashOf(item)}"`);
      opening = ',';
    }
    yield opening === '[' ? '[]' : ']';
  }
}
