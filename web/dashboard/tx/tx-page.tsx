import './tx.css';
import './outcome.css';
import { useMemo } from 'preact/hooks';
import type { Api, Source } from '../api.js';
import { Card, Empty } from '../ui/card.js';
import { PageHeading } from '../ui/page-heading.js';
import { Progress } from '../ui/progress.js';
import { usePoll } from '../use-poll.js';
import { Details } from './details.js';
import { Outcome } from './outcome.js';
import { Outlook } from './outlook.js';
import { StoryBadge } from './status-badge.js';
import { storyReader } from './story-reader.js';
import { Timeline } from './timeline/timeline.js';

function Unknown({ healthy }: { healthy: boolean }) {
  return (
    <div class="card">
      <Empty title="This node does not know that transaction">
        It is in no pool that this node watches, and the node has kept no record of it.{' '}
        {healthy
          ? 'Its Ethereum node did not find it either, which does not prove that it was never mined.'
          : 'The node is not in step with its Ethereum node, so it cannot tell whether it was mined.'}{' '}
        This page will show it as soon as it turns up.
      </Empty>
    </div>
  );
}

export function TxPage({ api, hash, sources }: { api: Api; hash: string; sources: Source[] }) {
  const polled = usePoll(useMemo(() => storyReader(api, hash), [api, hash]));
  const { story, head = null, healthy = false } = polled.data ?? {};
  return (
    <div class="page">
      <PageHeading noun="Transaction" hex={hash}>
        {story && <StoryBadge story={story} />}
      </PageHeading>
      <Progress polled={polled} />
      {story === null && <Unknown healthy={healthy} />}
      {story && <Outcome story={story} head={head} />}
      {story && <Outlook api={api} story={story} head={head} />}
      {story && (
        <div class="story">
          <Card title="Timeline">
            <Timeline story={story} sources={sources} />
          </Card>
          <Card title="Details">
            <Details tx={story.tx} />
          </Card>
        </div>
      )}
    </div>
  );
}
