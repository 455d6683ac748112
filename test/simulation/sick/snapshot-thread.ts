import { RpcError } from '../../../src/upstream/rpc/index.js';
import { Differ } from '../../../src/upstream/snapshot/differ.js';

/** The simulated endpoints, by URL. */
export const endpoints = new Map();

/** Stands in for the worker thread, with the real comparison of snapshots. */
export class SnapshotThread {
  constructor({ endpoint, chainId }) {
    this.rpc = endpoints.get(endpoint.url);
    this.differ = new Differ(chainId);
  }

  async ask({ kind, resend }) {
    const { differ } = this;
    const slice = { listed: [], unreadable: [], gone: [], next: null, failure: null };
    if (kind === 'sweep') return { ...slice, gone: differ.sweep(), next: differ.hasAbsences ? 'sweep' : null };
    const [txs] = await this.rpc.batch([['txpool_content']]);
    if (txs instanceof RpcError) return { ...slice, failure: [txs.fault, txs.message, txs.code, null] };
    differ.begin(resend);
    for (const tx of txs) {
      const { hash, bucket = 'queued' } = tx;
      if (!differ.knows(hash, bucket)) differ.read(JSON.stringify(tx), bucket);
    }
    return { ...slice, ...differ.takeSlice(), next: differ.hasAbsences ? 'sweep' : null };
  }

  async stop() {}
}
