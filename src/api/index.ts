export type { ApiOptions } from './options.js';
export { type Api, startApi } from './server.js';
export type { NodeStatus, PeerStatus } from './status.js';
