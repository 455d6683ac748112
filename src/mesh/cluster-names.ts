import { createHash } from 'node:crypto';
import { CID } from 'multiformats/cid';
import * as raw from 'multiformats/codecs/raw';
import { create } from 'multiformats/hashes/digest';
import { sha256 } from 'multiformats/hashes/sha2';

/** What nodes must have in common to be one cluster. */
export interface ClusterNames {
  /** Members provide this in the DHT. */
  readonly key: CID;
  readonly topic: string;
  /** Requests go over this. A peer that speaks it is a member. */
  readonly protocol: string;
  /** Polls of JSON-RPC filters have one of their own, so that they cannot hold up replication. */
  readonly filterProtocol: string;
}

export function clusterNamesOf(chainId: bigint, rendezvous: string, stream: string): ClusterNames {
  const digest = createHash('sha256').update(`mempool-mesh/${chainId}/${rendezvous}`).digest();
  const topic = `/mempool-mesh/${digest.toString('hex', 0, 16)}`;
  return {
    key: CID.createV1(raw.code, create(sha256.code, digest)),
    topic,
    protocol: `${topic}/${encodeURIComponent(stream)}`,
    filterProtocol: `${topic}/filters/1`,
  };
}
