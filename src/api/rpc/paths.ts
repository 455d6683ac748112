import type { IncomingMessage } from 'node:http';
import type { Access } from '../access.js';
import { pathOf } from '../incoming-request.js';

export const RPC_PATH = '/v1/rpc';

/** What follows `/v1/rpc/` or `/`. A token may itself have slashes, which few people think of encoding. */
function restOf(path: string): string {
  return path.slice(path.startsWith(RPC_PATH) && (path[RPC_PATH.length] ?? '/') === '/' ? RPC_PATH.length + 1 : 1);
}

function hasToken(path: string, access: Access): boolean {
  const rest = restOf(path);
  return access.isTokenInUrl(rest) || access.isTokenInUrl(rest.replace(/\/$/, ''));
}

/** With a token set, one more segment is taken for a try at it, so that a wrong one is told as that. */
export function isRpcPath(path: string, access: Access): boolean {
  const rest = restOf(path);
  if (rest === '' || !access.needsToken) return rest === '';
  return !rest.includes('/') || path.startsWith(`${RPC_PATH}/`) || hasToken(path, access);
}

export function isAdmitted({ url = '', headers }: IncomingMessage, access: Access): boolean {
  return access.admits(headers.authorization) || hasToken(pathOf(url), access);
}
