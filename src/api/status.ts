/** What the API reports of the parts that it cannot see. It is read on each request that needs it, so keep it cheap. */
export interface NodeStatus {
  readonly name: string;
  /** False until it has synced and joined its peers, and while the Ethereum node is unreachable. It decides `/v1/stat`. */
  readonly healthy: boolean;
  /** It is unhealthy, but only for a cause that passes by itself. */
  readonly syncing: boolean;
  /** Sentences. A healthy node can have some, such as a bootstrap peer that is down. */
  readonly problems: readonly string[];
  /** These three are null until the Ethereum node has answered. */
  readonly chainId: bigint | null;
  readonly networkId: number | null;
  readonly headSeenAt: number | null;
  /** Null on a node without a mesh. */
  readonly peerId: string | null;
  readonly multiaddrs: readonly string[];
  readonly peers: readonly PeerStatus[];
}

export interface PeerStatus {
  readonly id: string;
  readonly name: string;
  readonly healthy: boolean;
  readonly head: number | null;
  /** False for a peer that is heard only through others. */
  readonly connected: boolean;
}
