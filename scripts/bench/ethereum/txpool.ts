import type { Counts, WorkloadTx } from '../workload/stream.js';
import type { PoolName } from '../workload/traffic.js';

/** Each sender's transactions by nonce, the longest-waiting sender first. A list is replaced, never changed. */
type Senders = Map<string, readonly WorkloadTx[]>;

const CHUNK_BYTES = 1 << 18;

/** The Ethereum node's own pool. */
export class TxPool {
  readonly counts: Counts = { pending: 0, queued: 0 };
  readonly byHash = new Map<string, WorkloadTx>();
  readonly senders: Record<PoolName, Senders> = { pending: new Map(), queued: new Map() };

  add(pool: PoolName, tx: WorkloadTx): void {
    const { from, hash } = tx.summary;
    this.senders[pool].set(from, [...(this.senders[pool].get(from) ?? []), tx]);
    this.byHash.set(hash, tx);
    this.counts[pool]++;
  }

  all(pool: PoolName): WorkloadTx[] {
    return [...this.senders[pool].values()].flat();
  }

  /** Removes the longest-waiting transactions that can pay `baseFee`, each sender's lowest nonces first. */
  takeMinable(count: number, baseFee: number): WorkloadTx[] {
    return this.remove('pending', count, (txs, most) => {
      const pricedOut = txs.findIndex((tx) => tx.summary.cap < baseFee);
      return txs.slice(0, Math.min(most, pricedOut === -1 ? txs.length : pricedOut));
    });
  }

  /** Removes the longest-waiting transactions, each sender's highest nonces first so that no gap opens. */
  discard(pool: PoolName, count: number): WorkloadTx[] {
    return this.remove(pool, count, (txs, most) => txs.slice(-most));
  }

  /** Removes a pending transaction that is its sender's only one. */
  removeOnly({ summary: { from, hash } }: WorkloadTx): void {
    this.senders.pending.delete(from);
    this.byHash.delete(hash);
    this.counts.pending--;
  }

  /** The result of `txpool_content` as the pool stands now, with senders sorted as geth sorts them. */
  snapshot(): Iterable<Buffer> {
    const sorted = (senders: Senders) => [...senders.keys()].sort().map((from) => senders.get(from) ?? []);
    return inChunks(snapshotPieces(sorted(this.senders.pending), sorted(this.senders.queued)));
  }

  private remove(
    pool: PoolName,
    count: number,
    choose: (txs: readonly WorkloadTx[], most: number) => WorkloadTx[],
  ): WorkloadTx[] {
    const removed: WorkloadTx[] = [];
    for (const [from, txs] of this.senders[pool]) {
      if (removed.length === count) break;
      const chosen = choose(txs, count - removed.length);
      if (chosen.length === txs.length) this.senders[pool].delete(from);
      else if (chosen.length > 0)
        this.senders[pool].set(
          from,
          txs.filter((tx) => !chosen.includes(tx)),
        );
      removed.push(...chosen);
    }
    for (const tx of removed) this.byHash.delete(tx.summary.hash);
    this.counts[pool] -= removed.length;
    return removed;
  }
}

function* snapshotPieces(...buckets: (readonly WorkloadTx[])[][]): Generator<string | Buffer> {
  for (const [bucket, senders] of buckets.entries()) {
    yield bucket === 0 ? '{"pending":{' : '},"queued":{';
    let opening = '';
    for (const txs of senders) {
      for (const [index, { summary, json }] of txs.entries()) {
        yield index === 0 ? `${opening}"${summary.from}":{"${summary.nonce}":` : `,"${summary.nonce}":`;
        yield json;
      }
      opening = '},';
    }
    if (senders.length > 0) yield '}';
  }
  yield '}}';
}

/** Copying the cached JSON into large writes is all that serving a snapshot costs. */
function* inChunks(pieces: Iterable<string | Buffer>): Generator<Buffer> {
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let used = 0;
  for (const piece of pieces) {
    if (used + piece.length > chunk.length) {
      yield chunk.subarray(0, used);
      chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, piece.length));
      used = 0;
    }
    if (typeof piece === 'string') chunk.write(piece, used, 'latin1');
    else chunk.set(piece, used);
    used += piece.length;
  }
  yield chunk.subarray(0, used);
}
