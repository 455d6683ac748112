import { LRUCache } from 'lru-cache';
import type { FilterAnswer, FilterChanges, FilterRequest } from '../../../common/filter-polls.js';
import type { Tx } from '../../../tx/index.js';
import { inTime } from '../../in-time.js';
import type { Limits } from '../../limits.js';
import type { RpcOptions } from '../../options.js';
import { type FilterId, tagOf } from './filter-id.js';
import type { FilterTable } from './filter-table.js';

/** A peer id. Null is this node, if it has none. */
type Keeper = string | null;

/** What one node has for a filter. */
export interface Copy {
  readonly keeper: Keeper;
  readonly changes: FilterChanges<Tx>;
}

interface Found {
  /** The maker's first, and then in an order that every node agrees on. */
  readonly copies: Copy[];
  readonly hasEnded: boolean;
}

export interface KeeperParts extends Pick<RpcOptions, 'peers'> {
  readonly table: FilterTable;
  readonly self: () => Keeper;
  readonly limits: Limits;
}

/** Asks the nodes that may keep a filter, this one among them. */
export class Keepers {
  private readonly surveyed: LRUCache<string, true>;

  constructor(private readonly parts: KeeperParts) {
    this.surveyed = new LRUCache({ max: parts.limits.filters, ttl: parts.limits.filterSurveyPeriod });
  }

  get hasPeers(): boolean {
    return this.nodes().length > 1;
  }

  async find({ id, node: maker }: FilterId): Promise<Found> {
    const nodes = this.nodes(maker);
    const likely = this.surveyed.has(id) ? nodes.filter((node) => tagOf(node) === maker || this.isSelf(node)) : nodes;
    const peeks = new Map<Keeper, Promise<FilterAnswer<Tx>>>();
    const peek = (node: Keeper): Promise<FilterAnswer<Tx>> => {
      const answer = peeks.get(node) ?? this.ask(node, { kind: 'peek', id });
      peeks.set(node, answer);
      return answer;
    };
    let found = await gather(likely, peek);
    if (found.copies.length !== 1 || tagOf(found.copies[0]?.keeper ?? null) !== maker)
      found = await gather(nodes, peek);
    if (found.copies.length !== 1) this.surveyed.delete(id);
    else if (peeks.size === nodes.length) this.surveyed.set(id, true);
    return found;
  }

  /** Our own log is enough if it is whole. Otherwise each node's may have what the others' lack. */
  async takeOver({ id, node: maker }: FilterId): Promise<Copy[]> {
    const { table, self } = this.parts;
    const adopt = (node: Keeper) => this.ask(node, { kind: 'adopt', id });
    const own = table.hasJustStarted ? [] : (await gather([self()], adopt)).copies;
    return own.length > 0 ? own : (await gather(this.nodes(maker), adopt)).copies;
  }

  /** Gives those of the changes that no other poll has taken, or all of them if their keeper does not say. */
  async take({ id }: FilterId, { keeper, changes }: Copy, kind: 'advance' | 'release'): Promise<(string | Tx)[]> {
    const { items, upTo } = changes;
    if (items.length === 0 && kind === 'advance') return [];
    const answer = await this.ask(keeper, { kind, id, upTo });
    return items.slice(answer.kind === 'taken' ? Math.max(0, items.length - (upTo - answer.after)) : 0);
  }

  async uninstall({ id }: FilterId): Promise<boolean> {
    const answers = await Promise.all(this.nodes().map((node) => this.ask(node, { kind: 'uninstall', id })));
    this.parts.table.end(id);
    // If no node knows of it, it was waiting to be taken over.
    return answers.some(({ kind }) => kind === 'done') || answers.every(({ kind }) => kind === 'unknown');
  }

  private isSelf(node: Keeper): boolean {
    return node === this.parts.self();
  }

  private nodes(maker?: string): Keeper[] {
    const nodes = [this.parts.self(), ...(this.parts.peers()?.list() ?? [])].sort();
    const at = nodes.findIndex((node) => tagOf(node) === maker);
    return at <= 0 ? nodes : [...nodes.splice(at, 1), ...nodes];
  }

  /** A peer that gives no answer counts as not knowing the filter. */
  private async ask(node: Keeper, request: FilterRequest): Promise<FilterAnswer<Tx>> {
    const { table, limits } = this.parts;
    const peers = this.parts.peers();
    if (node === null || this.isSelf(node) || peers === null) return table.answer(request);
    return inTime(limits.filterPeerTime, peers.ask(node, request)).catch(() => ({ kind: 'unknown' }));
  }
}

async function gather(nodes: readonly Keeper[], ask: (node: Keeper) => Promise<FilterAnswer<Tx>>): Promise<Found> {
  const answers = await Promise.all(nodes.map(async (keeper) => ({ keeper, answer: await ask(keeper) })));
  return {
    copies: answers.flatMap(({ keeper, answer }) => (answer.kind === 'changes' ? { keeper, changes: answer } : [])),
    hasEnded: answers.some(({ answer }) => answer.kind === 'gone'),
  };
}
