import type { FastifyInstance } from 'fastify';
import { formatDuration } from '../common/formats.js';
import type { View } from '../pool/index.js';
import type { NodeStatus } from './status.js';

export function addStatRoute(app: FastifyInstance, view: View, status: () => NodeStatus): void {
  const startedAt = Date.now();
  app.get('/v1/stat', (_, reply) => {
    const { healthy, problems, networkId, headSeenAt, peers, peerId, multiaddrs } = status();
    const now = Date.now();
    reply.code(healthy ? 200 : 503).send({
      pendingPoolSize: view.size('pending'),
      queuedPoolSize: view.size('queued'),
      processed: view.processed,
      latestBlock: view.head?.number ?? 0,
      networkID: networkId ?? 0,
      uptime: formatDuration(now - startedAt),
      latestSeenAgo: formatDuration(now - (headSeenAt ?? startedAt)),
      healthy,
      problems,
      peers: peers.length,
      connectedPeers: peers.filter(({ connected }) => connected).length,
      peerId,
      multiaddrs,
    });
  });
}
