import { toQuantity } from 'ethers';
import { type Answer, type Call, post, type Rpc, rpcAt } from './json-rpc.js';

/** The fields of a JSON-RPC transaction that the devnet reads. */
export interface RpcTx {
  hash: string;
  from: string;
  nonce: string;
  blockHash: string | null;
}

export type Sees = (tx: { hash: string; from: string; nonce: number }) => boolean;

type BySender = Record<string, Record<string, RpcTx>>;

interface Content {
  pending: BySender;
  queued: BySender;
}

/**
 * Makes one anvil look like another Ethereum node on the same chain, which has heard of only part of the pool.
 * Separate anvils cannot do that, because they do not share blocks.
 */
export class PartialPool {
  /** Which unmined transactions this Ethereum node has. Null shows anvil's pool untouched. */
  sees: Sees | null;
  readonly #url: string;
  readonly #rpc: Rpc;
  readonly #kept = new Map<string, RpcTx>();

  constructor(url: string, sees: Sees | null) {
    this.#url = url;
    this.#rpc = rpcAt(url);
    this.sees = sees;
  }

  /** Goes on holding a transaction after anvil has replaced it, until its nonce is used. */
  async keep(hash: string): Promise<void> {
    const tx = await this.#rpc<RpcTx | null>('eth_getTransactionByHash', hash);
    if (tx === null) throw new Error(`anvil does not know ${hash}`);
    this.#kept.set(hash, tx);
  }

  async answer(call: Call): Promise<Answer> {
    if (this.sees === null && this.#kept.size === 0) return post(this.#url, call);
    switch (call.method) {
      case 'txpool_content':
        return { result: await this.#content() };
      case 'txpool_status': {
        const { pending, queued } = await this.#content();
        return { result: { pending: toQuantity(countOf(pending)), queued: toQuantity(countOf(queued)) } };
      }
      case 'eth_getTransactionCount':
        return call.params[1] === 'pending' ? this.#pendingCount(String(call.params[0])) : post(this.#url, call);
      case 'eth_getTransactionBySenderAndNonce': {
        const tx = await this.#rpc<RpcTx | null>(call.method, ...call.params);
        return { result: tx && (await this.#find(tx.hash)) };
      }
      case 'eth_getTransactionByHash':
        return { result: await this.#find(String(call.params[0])) };
      case 'eth_getRawTransactionByHash':
        return (await this.#find(String(call.params[0]))) === null ? { result: null } : post(this.#url, call);
      case 'eth_getFilterChanges':
        return this.#filterChanges(await post(this.#url, call));
      default:
        return post(this.#url, call);
    }
  }

  /** Whether to pass on an entry of the pending feed. A hash that names no transaction, such as a block's, passes. */
  async announces(entry: string | RpcTx): Promise<boolean> {
    if (this.sees === null) return true;
    const tx = typeof entry === 'string' ? await this.#rpc<RpcTx | null>('eth_getTransactionByHash', entry) : entry;
    return tx === null || this.#has(tx);
  }

  #has({ hash, from, nonce }: RpcTx): boolean {
    return this.sees?.({ hash, from, nonce: Number(nonce) }) ?? true;
  }

  async #find(hash: string): Promise<RpcTx | null> {
    const tx = await this.#rpc<RpcTx | null>('eth_getTransactionByHash', hash);
    if (tx !== null && (tx.blockHash !== null || this.#has(tx))) return tx;
    await this.#forgetSettled();
    return this.#kept.get(hash) ?? null;
  }

  async #pendingCount(sender: string): Promise<Answer> {
    const { pending } = await this.#content();
    const held = Object.entries(pending).find(([address]) => address.toLowerCase() === sender.toLowerCase())?.[1] ?? {};
    const mined = Number(await this.#rpc<string>('eth_getTransactionCount', sender, 'latest'));
    return { result: toQuantity(Math.max(mined, ...Object.keys(held).map((nonce) => Number(nonce) + 1))) };
  }

  async #filterChanges(answer: Answer): Promise<Answer> {
    if (!('result' in answer) || !Array.isArray(answer.result)) return answer;
    const passes = await Promise.all(answer.result.map((entry) => 'topics' in Object(entry) || this.announces(entry)));
    return { result: answer.result.filter((_, index) => passes[index]) };
  }

  async #forgetSettled(): Promise<void> {
    for (const tx of this.#kept.values()) {
      const next = await this.#rpc<string>('eth_getTransactionCount', tx.from, 'latest');
      if (Number(next) > Number(tx.nonce)) this.#kept.delete(tx.hash);
    }
  }

  async #content(): Promise<Content> {
    await this.#forgetSettled();
    const whole = await this.#rpc<Content>('txpool_content');
    const part: Content = { pending: {}, queued: {} };
    for (const name of ['pending', 'queued'] as const) {
      for (const [sender, byNonce] of Object.entries(whole[name])) {
        // Behind a nonce that it has not heard of, a real node lists the rest as queued.
        let target = part[name];
        for (const listed of Object.values(byNonce)) {
          const tx = this.#keptRivalOf(listed) ?? (this.#has(listed) ? listed : null);
          if (tx === null) target = part.queued;
          else target[sender] = Object.assign(target[sender] ?? {}, { [Number(tx.nonce)]: tx });
        }
      }
    }
    return part;
  }

  #keptRivalOf({ from, nonce }: RpcTx): RpcTx | undefined {
    return [...this.#kept.values()].find((tx) => tx.from === from && tx.nonce === nonce);
  }
}

function countOf(bySender: BySender): number {
  return Object.values(bySender).reduce((sum, byNonce) => sum + Object.keys(byNonce).length, 0);
}
