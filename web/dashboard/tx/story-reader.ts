import type { Api } from '../api.js';
import { PAYMENT_FIELDS } from '../tokens/main-transfer.js';
import type { Head, PastEvent, Story, StoryTx } from './story.js';

export interface Reading {
  head: Head | null;
  healthy: boolean;
  story: Story | null;
}

const STORY_TX = `fragment StoryTx on MemPoolTx {
  ${PAYMENT_FIELDS} hash nonce type value input selector pool blocker expectedBlock replaces replacedBy dropReason
  gas effectiveTip maxFeePerGas maxPriorityFeePerGas maxFeePerBlobGas
  firstSeenAt recorded pendingFor queuedFor sightings { source at held }
  inclusion { blockNumber blockHash index time success confirmations final gasUsed effectiveGasPrice }
}`;
const STORY = `query Story($hash: String!) {
  summary { healthy block { number hash } }
  tx(hash: $hash) { ...StoryTx }
} ${STORY_TX}`;
const ONE_TX = `query OneTx($hash: String!) { tx(hash: $hash) { ...StoryTx } } ${STORY_TX}`;
const SUCCESSOR = `query Successor($from: String!, $nonce: String!) {
  tx: txAt(from: $from, nonce: $nonce) { ...StoryTx }
} ${STORY_TX}`;
const EVENTS = `query Events($hash: String!) {
  eventsOf(hash: $hash) {
    kind at replacement { kind hash }
    tx { ${PAYMENT_FIELDS} dropReason pendingFor queuedFor inclusion { blockNumber time } }
  }
}`;

interface Answer {
  summary: { healthy: boolean; block: Head | null };
  tx: StoryTx | null;
}

const mayHaveSuccessor = ({ pool, replacedBy }: StoryTx) => pool === 'dropped' || replacedBy !== null;

/** Nothing more can happen to it, so there is no need to ask again. */
function isOver({ tx, successor, events }: Story): boolean {
  const inclusion = tx.inclusion ?? (tx.dropReason === 'REPLACED' ? successor?.inclusion : null);
  const hasPast = events !== null || tx.recorded === false;
  return inclusion?.final === true && inclusion.success !== null && hasPast;
}

/** Reads one transaction's story again and again, asking only for the parts that can have changed. */
export function storyReader(api: Api, hash: string): (signal: AbortSignal) => Promise<Reading> {
  let last: { reading: Reading; version: string } | undefined;

  // The page is worth showing without these parts, so their failures give null.
  async function findTx(document: string, variables: object, signal: AbortSignal): Promise<StoryTx | null> {
    const answer = await api.query<{ tx: StoryTx | null }>(document, variables, { signal }).catch(() => null);
    return answer?.tx ?? null;
  }

  async function findEvents(signal: AbortSignal): Promise<PastEvent[] | null> {
    const answer = await api.query<{ eventsOf: PastEvent[] }>(EVENTS, { hash }, { signal }).catch(() => null);
    return answer?.eventsOf ?? null;
  }

  async function findSuccessor(tx: StoryTx, signal: AbortSignal): Promise<StoryTx | null> {
    if (!mayHaveSuccessor(tx)) return null;
    const found = await findTx(SUCCESSOR, { from: tx.from, nonce: tx.nonce }, signal);
    return found?.hash === hash ? null : found;
  }

  async function tell(tx: StoryTx, knownEvents: PastEvent[] | null, signal: AbortSignal): Promise<Story> {
    const rival = (other: string | null) => (other === null ? null : findTx(ONE_TX, { hash: other }, signal));
    const [replaces, replacedBy, successor, events] = await Promise.all([
      rival(tx.replaces),
      rival(tx.replacedBy),
      findSuccessor(tx, signal),
      tx.recorded === false ? null : (knownEvents ?? findEvents(signal)),
    ]);
    const minedInstead = replacedBy?.inclusion ? replacedBy : null;
    return { tx, isLost: false, replaces, replacedBy, successor: minedInstead ?? successor, events };
  }

  /** `tx` is null for one that was evicted or lost sight of, but history may still have it. */
  async function recall(signal: AbortSignal): Promise<Story | null> {
    const events = await api.eventsOf(hash, { signal }).catch(() => null);
    const latest = events?.at(-1)?.tx;
    if (!latest) return null;
    // It may have arrived only since `tx` was asked.
    const arrived = await findTx(ONE_TX, { hash }, signal);
    if (arrived) return tell(arrived, events, signal);
    const tx: StoryTx = { ...latest, pool: 'dropped', inclusion: null, blocker: null, replacedBy: null };
    return { tx, isLost: true, replaces: null, replacedBy: null, successor: await findSuccessor(tx, signal), events };
  }

  return async (signal) => {
    if (last?.reading.story && isOver(last.reading.story)) return last.reading;
    const { summary, tx } = await api.query<Answer>(STORY, { hash }, { signal });
    const version = [summary.block?.hash, tx?.pool, tx?.replaces, tx?.replacedBy, tx?.inclusion?.final].join();

    // A rival that waits or is missing can change at any time. The rest changes only with the transaction or the chain.
    const before = last?.version === version ? last.reading.story : undefined;
    let story: Story | null;
    if (tx === null) story = before === undefined ? await recall(signal) : before;
    else if (before && (!mayHaveSuccessor(tx) || before.successor?.inclusion)) story = { ...before, tx };
    else story = await tell(tx, before?.events ?? null, signal);

    last = { version, reading: { head: summary.block, healthy: summary.healthy, story } };
    return last.reading;
  };
}
