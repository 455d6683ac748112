import type { Sample } from './queries.js';

/** How far back the chart reaches, which is as far as a node remembers. Older samples are let go. */
const SPAN_MS = 1_800_000;

/**
 * Keeps what is already drawn and adds what reaches beyond it. Behind a load balancer each answer may come from another
 * node, whose samples have other times and may start only at its restart.
 */
export function extendHistory(drawn: readonly Sample[], answer: readonly Sample[]): Sample[] {
  const first = drawn.at(0)?.at;
  const last = drawn.at(-1)?.at;
  if (first === undefined || last === undefined) return [...answer];

  const samples = [...answer.filter(({ at }) => at < first), ...drawn, ...answer.filter(({ at }) => at > last)];
  const oldest = Date.parse(samples.at(-1)?.at ?? last) - SPAN_MS;
  return samples.filter(({ at }) => Date.parse(at) >= oldest);
}
