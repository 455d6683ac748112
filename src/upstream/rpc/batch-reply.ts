import { isDeepStrictEqual } from 'node:util';
import { asRpcError, errorIn, RpcError, resultOf } from './errors.js';
import { isObject } from './json.js';

/** The outcome of a call that a batch's reply did not answer, or answered in two ways. */
export const LEFT_OUT = new RpcError('unreadable', 'the reply to a batch left the call out');

/** For each of `count` calls, whose ids were their positions, its result or an `RpcError`. */
export function outcomesOf(reply: unknown, count: number): unknown[] {
  const items: unknown[] = Array.isArray(reply) ? reply : [reply];
  if (count === 1) return [outcomeOf(items.length === 1 ? items[0] : reply)];

  const byId = new Map<string, unknown>();
  let unaddressed: RpcError | null = null;
  for (const item of items.filter(isObject)) {
    const id = typeof item.id === 'number' || typeof item.id === 'string' ? String(item.id) : null;
    // An error with no id, as Infura gives for a throttled call, or for the whole batch, is for the calls with no reply.
    if (id === null || !Array.isArray(reply)) unaddressed ??= errorIn(item);
    else byId.set(id, byId.has(id) && !isDeepStrictEqual(byId.get(id), item) ? LEFT_OUT : item);
  }
  return Array.from({ length: count }, (_, id) => {
    const item = byId.get(String(id)) ?? unaddressed ?? LEFT_OUT;
    return item instanceof RpcError ? item : outcomeOf(item);
  });
}

function outcomeOf(reply: unknown): unknown {
  try {
    return resultOf(reply);
  } catch (error) {
    return asRpcError(error);
  }
}
