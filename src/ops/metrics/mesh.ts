import type { NodeStatus } from '../../api/index.js';
import type { MeshStats } from '../../mesh/index.js';
import { type Catalogue, PREFIX } from './catalogue.js';

export interface MeshParts {
  status(): NodeStatus;
  /** Undefined on a node without a mesh. */
  meshStats(): MeshStats | undefined;
}

export function addMeshMetrics(catalogue: Catalogue, { status, meshStats }: MeshParts): void {
  catalogue.add(`${PREFIX}peers`, 'Peers whose holdings are in the view.', () => status().peers.length);
  catalogue.add(`${PREFIX}connected_peers`, 'Peers that are connected directly.', () => {
    return status().peers.filter(({ connected }) => connected).length;
  });
  catalogue.addBy('verdict', `${PREFIX}gossip_messages_total`, 'Messages from peers.', () => {
    const { accepted, ignored, rejected } = meshStats() ?? {};
    return { accepted, ignored, rejected };
  });
  catalogue.add(`${PREFIX}gossip_direct`, '1 while gossip needs no relay.', () => meshStats()?.direct);
  catalogue.addBy('direction', `${PREFIX}peer_bytes_total`, 'Bytes exchanged with peers.', () => ({
    sent: meshStats()?.bytesSent,
    received: meshStats()?.bytesReceived,
  }));
  catalogue.add(`${PREFIX}signature_recoveries_total`, "Peers' signatures verified.", () => meshStats()?.recoveries);
}
