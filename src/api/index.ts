export type { NodeStatus, PeerStatus } from './status.js';
