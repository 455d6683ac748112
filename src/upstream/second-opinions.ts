import type { Context } from './context.js';
import { type Call, RpcError } from './rpc/index.js';

/** With two servers, all of these go to the wrong one once in 4,000 times. */
const TIMES = 12;

/** What the servers behind the URL answer, without errors. Nothing is asked of an endpoint that has never contradicted itself. */
export async function secondOpinions(
  { rpc, consistency }: Pick<Context, 'rpc' | 'consistency'>,
  call: Call,
): Promise<unknown[]> {
  if (!consistency.isDistrusted(performance.now())) return [];
  // Each goes alone, since one server answers a whole batch.
  const outcomes = await Promise.all(Array.from({ length: TIMES }, () => rpc.batch([call])));
  return outcomes.flat().filter((outcome) => !(outcome instanceof RpcError));
}
