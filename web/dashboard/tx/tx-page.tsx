import './tx.css';
import { useCallback } from 'preact/hooks';
import type { Api, Source } from '../api.js';
import { Badge } from '../ui/badge.js';
import { Card, Empty } from '../ui/card.js';
import { PageHeading } from '../ui/page-heading.js';
import { Progress } from '../ui/progress.js';
import { usePoll } from '../use-poll.js';
import { Details } from './details.js';
import { loadStory } from './story.js';
import { Timeline } from './timeline.js';

export function TxPage({ api, hash, sources }: { api: Api; hash: string; sources: Source[] }) {
  const polled = usePoll(useCallback((signal) => loadStory(api, hash, signal), [api, hash]));
  const story = polled.data;
  return (
    <div class="page">
      <PageHeading noun="Transaction" hex={hash}>
        {story && <Badge kind={story.tx.pool} />}
      </PageHeading>
      <Progress polled={polled} />
      {story === null && (
        <div class="card">
          <Empty title="This node does not know that transaction">
            No source holds it, and the node finds no sign that it was mined or dropped. This page will show it as soon
            as it arrives.
          </Empty>
        </div>
      )}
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
