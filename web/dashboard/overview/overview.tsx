import './overview.css';
import type { Api } from '../api.js';
import { Strip } from '../blocks/strip.js';
import { useChain } from '../blocks/use-chain.js';
import { Feed } from '../feed/feed.js';
import type { FeedLog } from '../feed/feed-log.js';
import { Cluster } from './cluster.js';
import { FeeAdvice } from './fee-advice.js';
import { Headlines } from './headlines.js';
import { knownSize } from './known-size.js';
import { PoolSizes } from './pool-sizes.js';
import type { Snapshot } from './queries.js';
import { Tips } from './tips.js';

/** Apart from the rest, which need not be drawn again for its answers. */
function Blocks({ api, gasLimit }: { api: Api; gasLimit: string | undefined }) {
  return <Strip chain={useChain(api)} gasLimit={gasLimit} />;
}

export function Overview({ api, snapshot, feed }: { api: Api; snapshot: Snapshot; feed: FeedLog }) {
  const { summary, feeEstimate, sources } = snapshot;
  const viewSize = summary.pending + summary.queued;
  return (
    <div class="overview">
      <h1 class="visually-hidden">Overview</h1>
      <Blocks api={api} gasLimit={summary.block?.gasLimit} />
      <Headlines snapshot={snapshot} />
      <PoolSizes api={api} isKnown={knownSize(viewSize, summary) !== null} />
      <Tips bands={summary.tips} isKnown={knownSize(summary.pending, summary) !== null} />
      <FeeAdvice estimate={summary.block && feeEstimate} />
      <Feed log={feed} />
      <Cluster sources={sources} viewSize={viewSize} />
    </div>
  );
}
