import { useCallback, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { savedToken } from '../shared/token.js';
import { AddressPage } from './address/address-page.js';
import { type Api, connect } from './api.js';
import { BlockPage } from './blocks/block-page.js';
import type { FeedLog } from './feed/feed-log.js';
import { useFeed } from './feed/use-feed.js';
import { PoolPage } from './lists/pool-page.js';
import { knownSize } from './overview/known-size.js';
import { Overview } from './overview/overview.js';
import { loadSnapshot, type Snapshot } from './overview/queries.js';
import { OVERVIEW_LINK, parseRoute } from './route.js';
import { Banner } from './shell/banner.js';
import { conditionOf } from './shell/condition.js';
import { TokenForm } from './shell/token-form.js';
import { TopBar } from './shell/top-bar.js';
import { TxPage } from './tx/tx-page.js';
import { Empty } from './ui/card.js';
import { usePoll } from './use-poll.js';

function useFragment(): string {
  const [fragment, setFragment] = useState(location.hash);
  // Before the first paint, since a link that was followed sooner would be lost.
  useLayoutEffect(() => {
    function follow() {
      setFragment(location.hash);
      scrollTo(0, 0);
    }
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return fragment;
}

function Page({ api, snapshot, feed }: { api: Api; snapshot: Snapshot; feed: FeedLog }) {
  const route = parseRoute(useFragment());
  switch (route?.page) {
    case 'overview':
      return <Overview api={api} snapshot={snapshot} feed={feed} />;
    case 'tx':
      return <TxPage api={api} hash={route.hash} sources={snapshot.sources} />;
    case 'address':
      return <AddressPage api={api} address={route.address} />;
    case 'block':
      return <BlockPage api={api} number={route.number} gasLimit={snapshot.summary.block?.gasLimit} />;
    case 'pool': {
      const size = knownSize(snapshot.summary[route.pool], snapshot.summary);
      return <PoolPage key={route.pool} api={api} pool={route.pool} size={size} />;
    }
    default:
      return (
        <Empty title="This link names no page">
          It may have been cut short. <a href={OVERVIEW_LINK}>Go to the overview</a>
        </Empty>
      );
  }
}

export function App() {
  const [token, setToken] = useState(savedToken.read);
  const api = useMemo(() => connect(token), [token]);
  const snapshot = usePoll(useCallback((signal) => loadSnapshot(api, signal), [api]));
  const { feed, streaming } = useFeed(snapshot.data ? api : null);
  const condition = conditionOf(snapshot, streaming);

  function unlock(entered: string) {
    savedToken.write(entered);
    setToken(entered);
  }

  return (
    <>
      <TopBar condition={condition} chainId={snapshot.data?.summary.chainId ?? null} />
      <main data-condition={condition}>
        <div aria-live="polite">
          <Banner condition={condition} snapshot={snapshot} />
        </div>
        {condition === 'locked' ? (
          <TokenForm refused={token !== null} onSubmit={unlock} />
        ) : (
          snapshot.data && <Page api={api} snapshot={snapshot.data} feed={feed} />
        )}
      </main>
      <footer>
        <a href="v1/graphql-playground">GraphQL playground</a>
        <a href="v1/stat">Status</a>
        <a href="assets/third-party-licenses.txt">Licences</a>
      </footer>
    </>
  );
}
