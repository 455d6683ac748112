// Rule 1: a node announces only what its own Ethereum node holds. One that read another's merged view would announce
// what was only heard, and the echo would keep dead transactions alive.

/** What `web3_clientVersion` begins with. */
export const CLIENT_NAME = 'mempool-mesh/';

/** A member of a mesh sends this header to its endpoints, which catches one that comes to lead to us after its start. */
export const MEMBER_HEADER = 'mempool-mesh-member';

export function isMeshNode(clientVersion: unknown): boolean {
  return typeof clientVersion === 'string' && clientVersion.startsWith(CLIENT_NAME);
}

export function meshAsSource(setting: string): string {
  const why =
    'In a mesh, this node would announce transactions that it had only heard of, and keep dropped ones alive.';
  return `${setting} is another mempool-mesh node. ${why} Point it at an Ethereum node, or set NetworkingEnabled=false.`;
}
