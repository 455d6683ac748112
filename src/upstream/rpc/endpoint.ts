import { withoutLogin } from './urls.js';

/** By lower-case name. The values are secrets. */
export type RpcHeaders = Readonly<Record<string, string>>;

/** Where requests go, and the headers that go with each. */
export interface Endpoint {
  readonly url: string;
  readonly headers?: RpcHeaders | undefined;
}

/** The URL to ask, and the headers to send. The user's own come last, and so override ours. */
export function addressOf({ url, headers }: Endpoint, ours: RpcHeaders = {}): { target: URL; headers: RpcHeaders } {
  const { target, headers: login } = withoutLogin(url);
  return { target, headers: { 'user-agent': 'mempool-mesh', ...ours, ...login, ...headers } };
}
