import './overview.css';
import type { Api } from '../api.js';
import { Feed } from '../feed/feed.js';
import type { FeedLog } from '../feed/feed-log.js';
import { Cluster } from './cluster.js';
import { FeeAdvice } from './fee-advice.js';
import { Headlines } from './headlines.js';
import { PoolSizes } from './pool-sizes.js';
import type { Snapshot } from './queries.js';
import { Tips } from './tips.js';

export function Overview({ api, snapshot, feed }: { api: Api; snapshot: Snapshot; feed: FeedLog }) {
  const { summary, feeEstimate, sources } = snapshot;
  return (
    <div class="overview">
      <h1 class="visually-hidden">Overview</h1>
      <Headlines summary={summary} />
      <PoolSizes api={api} />
      <Tips bands={summary.tips} />
      <FeeAdvice estimate={summary.block && feeEstimate} />
      <Feed log={feed} />
      <Cluster sources={sources} viewSize={summary.pending + summary.queued} />
    </div>
  );
}
