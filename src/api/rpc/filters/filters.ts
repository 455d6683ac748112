import type { FilterAnswer, FilterChanges, FilterRequest } from '../../../common/filter-polls.js';
import { JsonRpcError, RPC_CODE } from '../../../common/json-rpc-error.js';
import { CursorError } from '../../../events/index.js';
import type { View } from '../../../pool/index.js';
import { rpcJsonOf, type Tx } from '../../../tx/index.js';
import { inTime } from '../../in-time.js';
import type { Limits } from '../../limits.js';
import type { RpcOptions } from '../../options.js';
import type { Result, Scope } from '../scope.js';
import { type FilterId, parseFilterId, tagOf } from './filter-id.js';
import type { FilterTable } from './filter-table.js';

export interface FilterParts extends Pick<RpcOptions, 'peers'> {
  readonly view: View;
  readonly table: FilterTable;
  /** Our peer id, or null without a mesh. */
  readonly self: () => string | null;
  readonly limits: Limits;
}

interface Polled {
  /** The node that keeps the filter, by its peer id. Null is this one, if it has none. */
  readonly keeper: string | null;
  readonly changes: FilterChanges<Tx>;
}

export function filterNotFound(): JsonRpcError {
  // Libraries match geth's words.
  return new JsonRpcError(RPC_CODE.refused, 'filter not found');
}

/**
 * Pending filters behind a load balancer. One node keeps each filter, and the others pass its polls on through the
 * mesh, so a client gets each transaction once. If no node answers for it, the one that was polled takes it over.
 */
export class Filters {
  /** The latest poll of each filter that has one under way. Two at once would get the same changes. */
  private readonly polls = new Map<string, Promise<unknown>>();

  constructor(private readonly parts: FilterParts) {}

  install(hasBodies: boolean): string {
    return this.parts.table.install(hasBodies, tagOf(this.parts.self()));
  }

  async changes(id: string, scope: Scope): Promise<Result> {
    const filter = parseFilterId(id);
    if (filter === null) throw filterNotFound();
    const poll = (): Promise<Result> => this.poll(filter, scope);
    const polling = this.polls.get(filter.id)?.then(poll, poll) ?? poll();
    this.polls.set(filter.id, polling);
    try {
      return await polling;
    } finally {
      if (this.polls.get(filter.id) === polling) this.polls.delete(filter.id);
    }
  }

  async uninstall(id: string): Promise<boolean> {
    const filter = parseFilterId(id);
    if (filter === null) return false;
    const answers = await Promise.all(this.nodes().map((node) => this.ask(node, { kind: 'uninstall', id: filter.id })));
    this.parts.table.end(filter.id);
    // If no node knows of it, it was waiting to be taken over.
    return answers.some(({ kind }) => kind === 'done') || answers.every(({ kind }) => kind === 'unknown');
  }

  private async poll(filter: FilterId, scope: Scope): Promise<Result> {
    scope.holdRows(0);
    if (scope.caller.isGone()) return '[]';
    const { keeper, changes } = await this.find(filter);
    // What nobody will read stays for the next poll.
    if (changes.items.length === 0 || scope.caller.isGone()) return '[]';
    scope.holdRowsAnyway(changes.items.length);
    await this.ask(keeper, { kind: 'advance', id: filter.id, upTo: changes.upTo });
    return this.jsonOf(changes, filter);
  }

  private async find(filter: FilterId): Promise<Polled> {
    const { table, self } = this.parts;
    const nodes = this.nodes();
    const makers = nodes.filter((node) => tagOf(node) === filter.node);
    const others = nodes.filter((node) => !makers.includes(node));
    let hasEnded = false;
    for (const group of [makers, others]) {
      const answers = await Promise.all(group.map((node) => this.ask(node, { kind: 'peek', id: filter.id })));
      const at = answers.findIndex(({ kind }) => kind === 'changes');
      const [keeper = null, changes] = [group[at], answers[at]];
      if (changes?.kind === 'changes') {
        // We may have taken it over while its keeper was out of reach.
        if (keeper !== self()) table.forget(filter.id);
        return { keeper, changes };
      }
      hasEnded ||= answers.some(({ kind }) => kind === 'gone');
    }
    if (hasEnded) throw filterNotFound();
    return { keeper: self(), changes: await this.takeOver(filter, nodes.length > 1) };
  }

  private async takeOver(filter: FilterId, hasPeers: boolean): Promise<FilterChanges<Tx>> {
    try {
      return await this.parts.table.takeOver(filter);
    } catch (error) {
      if (!(error instanceof CursorError)) throw error;
      if (hasPeers) {
        const why = 'the node that kept it has gone, and this one cannot tell all that has happened since';
        throw new JsonRpcError(RPC_CODE.unavailable, `filter not found: ${why}`);
      }
      this.parts.table.end(filter.id);
      throw filterNotFound();
    }
  }

  /** In an order that every node agrees on, so that all pick the same of two that have taken a filter over. */
  private nodes(): (string | null)[] {
    return [this.parts.self(), ...(this.parts.peers()?.list() ?? [])].sort();
  }

  /** A peer that gives no answer counts as not knowing the filter. */
  private async ask(node: string | null, request: FilterRequest): Promise<FilterAnswer<Tx>> {
    const { table, self, limits } = this.parts;
    const peers = this.parts.peers();
    if (node === null || node === self() || peers === null) return table.answer(request);
    return inTime(limits.filterPeerTime, peers.ask(node, request)).catch(() => ({ kind: 'unknown' }));
  }

  private *jsonOf({ items }: FilterChanges<Tx>, { hasBodies }: FilterId): Generator<string, void> {
    let opening = '[';
    for (const item of items) {
      const hash = typeof item === 'string' ? item : item.hash;
      // A peer gives only the hash of a transaction that cannot be shared.
      const tx = typeof item === 'string' ? this.parts.view.get(item)?.tx : item;
      if (hasBodies && tx === undefined) continue;
      yield opening + (hasBodies && tx !== undefined ? rpcJsonOf(tx) : `"${hash}"`);
      opening = ',';
    }
    yield opening === '[' ? '[]' : ']';
  }
}
