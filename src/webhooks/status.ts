import type { StoredWebhook } from '../watch/index.js';
import { timeOf } from './event-source.js';
import type { Limits } from './limits.js';
import { parseProgress } from './progress.js';

/** A change of sender takes less than this, so it is no problem until then. */
const UNSENT_TIME = 30_000;

/** How a webhook stands, as every node can tell from the store. It has no secret, and no part of the URL's path. */
export interface WebhookStatus {
  readonly name: string;
  readonly origin: string;
  readonly sender: string | null;
  /** The age of the oldest event that is still to be delivered. */
  readonly behindBy: number | null;
  readonly problems: readonly string[];
}

export function statusOf(webhook: StoredWebhook, chainId: string | null, limits: Limits, now: number): WebhookStatus {
  const { name, url, sender, rewindTo } = webhook;
  const progress = parseProgress(webhook.progress);
  const { error, loss, lossAt, oldestAt } = progress;
  // Without a sender, nobody has looked at the events since its place.
  const oldest = Math.min(oldestAt ?? Infinity, rewindTo ?? Infinity, sender === null ? timeOf(progress) : Infinity);

  const problems = error === null ? [] : [`${error}.`];
  if (sender === null && now - timeOf(progress) > UNSENT_TIME) {
    const isOfOtherChain = chainId !== null && (progress.chainId ?? chainId) !== chainId;
    problems.push(
      isOfOtherChain
        ? `it follows chain ${progress.chainId}, and no node of that chain sends it.`
        : 'no node is sending it.',
    );
  }
  if (loss !== null && now - (lossAt ?? 0) < limits.lossShownFor) problems.push(loss);
  const behindBy = oldest < Infinity ? Math.max(0, now - oldest) : null;
  return { name, origin: new URL(url).origin, sender: sender?.name ?? null, behindBy, problems };
}
