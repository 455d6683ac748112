import './block.css';
import { useRef } from 'preact/hooks';
import type { Api } from '../api.js';
import { count } from '../format.js';
import { blockLink } from '../route.js';
import { Empty } from '../ui/card.js';
import { Icon } from '../ui/icon.js';
import { PageHeading } from '../ui/page-heading.js';
import { Progress } from '../ui/progress.js';
import { Coming } from './coming-block.js';
import { Mined } from './mined-block.js';
import { waitFor } from './pace.js';
import { type Chain, MAX_COMING } from './queries.js';
import { Strip } from './strip.js';
import { useChain } from './use-chain.js';

interface BlockPageProps {
  api: Api;
  number: number;
  gasLimit: string | undefined;
}

function Neighbours({ number }: { number: number }) {
  return (
    <nav class="stepper" aria-label="Neighbouring blocks">
      {number > 0 && (
        <a href={blockLink(number - 1)} aria-label="Previous block" title="Previous block">
          <Icon name="back" />
        </a>
      )}
      <a href={blockLink(number + 1)} aria-label="Next block" title="Next block">
        <Icon name="forward" />
      </a>
    </nav>
  );
}

function Body({ api, number, gasLimit, chain: { head, mined, coming } }: BlockPageProps & { chain: Chain }) {
  const isThis = (block: { number: string }) => Number(block.number) === number;
  const firstHash = useRef<string>(undefined);
  if (head !== null && number <= head) {
    return <Mined api={api} number={number} recent={mined.find(isThis)} firstHash={firstHash} />;
  }

  const block = coming.find(isThis);
  if (head !== null && block) {
    const distance = number - head;
    return <Coming api={api} block={block} distance={distance} wait={waitFor(distance, mined)} gasLimit={gasLimit} />;
  }
  return (
    <div class="card">
      {head === null ? (
        <Empty title="This node has not read a block yet" />
      ) : (
        <Empty title="This block has not been mined yet">
          The latest is <a href={blockLink(head)}>block {count(head)}</a>.{' '}
          {number - head > MAX_COMING
            ? `Only the ${MAX_COMING} after it are projected.`
            : 'Nothing that is waiting now is expected in this one.'}
        </Empty>
      )}
    </div>
  );
}

/** One page serves a block before and after it is mined, so a link to it stays good. */
export function BlockPage(props: BlockPageProps) {
  const { api, number, gasLimit } = props;
  const chain = useChain(api);
  const head = chain.data?.head ?? null;
  const isMined = head !== null && number <= head;
  const isProjected = chain.data?.coming.some((block) => Number(block.number) === number);

  const awaited = useRef<number>(undefined);
  if (head !== null && !isMined) awaited.current = number;
  else if (awaited.current !== number) awaited.current = undefined;
  const news = isMined && awaited.current === number;

  return (
    <div class="page">
      <PageHeading noun={`Block ${count(number)}`} controls={<Neighbours number={number} />}>
        {(isMined || isProjected) && (
          <span class="badge" data-tone={isMined ? 'confirmed' : 'pending'}>
            {isMined ? 'Mined' : 'Projected'}
          </span>
        )}
      </PageHeading>
      <Strip chain={chain} gasLimit={gasLimit} open={number} />
      <div class="block-news" aria-live="polite">
        {isProjected && (
          <p class="banner" data-tone="pending">
            <strong>This block has not been mined yet.</strong> This is a guess from what is waiting now.
          </p>
        )}
        {news && (
          <p class="banner" data-tone="good">
            <strong>This block has now been mined.</strong> This is what it really has.
          </p>
        )}
      </div>
      <Progress polled={chain} />
      {chain.data && <Body key={number} {...props} chain={chain.data} />}
    </div>
  );
}
