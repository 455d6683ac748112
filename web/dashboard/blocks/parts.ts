import { count, counted } from '../format.js';
import type { BlockPart, MinedBlock } from './queries.js';

/** Some of a mined block's transactions, as its page presents them. */
export interface Part {
  /** Null for all that the block has. */
  readonly part: BlockPart | null;
  readonly name: string;
  readonly meaning: string;
  readonly size: number;
  readonly tone: string;
}

type Audit = Pick<MinedBlock, 'txCount' | 'seen' | 'projected' | 'matched' | 'leftWaiting'>;

export const wholeOf = ({ txCount }: Audit): Part => ({
  part: null,
  name: 'In the block',
  meaning: 'All that it has, in its own order',
  size: txCount,
  tone: 'neutral',
});

export function partsOf({ txCount, seen, projected, matched, leftWaiting }: Audit): Part[] {
  const unseen = { part: 'UNSEEN', size: txCount - seen, tone: 'replaced' } as const;
  const unexpected = { part: 'UNEXPECTED', size: seen - matched, tone: 'pending' } as const;
  // A node that was not watching cannot say that a transaction was private.
  if (projected === null) {
    return [
      { ...unexpected, name: 'Seen before', meaning: 'Known to this node before the block' },
      { ...unseen, name: 'Not seen', meaning: 'They may have waited in public while this node was not looking' },
    ];
  }
  return [
    { part: 'EXPECTED', name: 'Expected', meaning: 'Projected for this block, and in it', size: matched, tone: 'good' },
    { ...unexpected, name: 'Seen, not expected', meaning: 'Seen waiting, but not projected for this block' },
    { ...unseen, name: 'Came unseen', meaning: 'Sent privately, or too late for any node to see' },
    {
      part: 'LEFT_WAITING',
      name: 'Left waiting',
      meaning: 'Projected for this block, but not in it',
      size: leftWaiting,
      tone: 'queued',
    },
  ];
}

/** How the projection fared, in a sentence or two. */
export function verdictOn({ projected, matched, leftWaiting }: Audit): string {
  if (projected === null) {
    return 'This node was not waiting for this block, so it has no projection to compare. That happens at a start, while it catches up and in a reorg.';
  }
  if (projected === 0) return 'Nothing was expected in this block.';
  const replaced = projected - matched - leftWaiting;
  const others = replaced > 0 ? ` ${count(replaced)} gave way to another with the same nonce.` : '';
  return `It has ${count(matched)} of the ${counted(projected, 'transaction')} projected just before it.${others}`;
}
