// Replication (replicator.ts and what it imports) does no I/O. mesh.ts joins it to libp2p, timers and worker threads.
export { MeshError } from './errors.js';
export { type Identity, loadIdentity } from './identity.js';
export { Mesh, type MeshOptions, type MeshStats, type MeshStatus } from './mesh.js';
