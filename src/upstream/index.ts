export { checkEndpoints, type Finding } from './check.js';
export { UpstreamError } from './rpc/index.js';
export { type Network, Upstream, type UpstreamOptions, type UpstreamStatus } from './upstream.js';
