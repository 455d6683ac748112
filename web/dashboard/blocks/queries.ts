import type { Api } from '../api.js';
import { LISTED_FIELDS, type ListedTx, type LoadPage, PAGE_ROWS, type TxPage } from '../lists/queries.js';

/** The API's limit. */
export const MAX_COMING = 8;
/** The most that the strip has room for. */
export const MAX_MINED = 5;

interface Block {
  number: string;
  txCount: number;
  lowestTip: string | null;
  medianTip: string | null;
}

export interface ComingBlock extends Block {
  gas: string;
  full: boolean;
}

export interface MinedBlock extends Block {
  hash: string;
  time: string;
  baseFee: string;
  gasUsed: string;
  gasLimit: string;
  seen: number;
  projected: number | null;
  matched: number;
  leftWaiting: number;
  matchRate: number | null;
}

export type BlockPart = 'EXPECTED' | 'UNEXPECTED' | 'UNSEEN' | 'LEFT_WAITING';

/** The blocks on either side of the present. */
export interface Chain {
  /** The latest block's number. Null until the node has read one. */
  head: number | null;
  /** Newest first. */
  mined: MinedBlock[];
  /** The next one first. */
  coming: ComingBlock[];
}

const BLOCK_FIELDS = 'number txCount lowestTip medianTip';
const MINED_FIELDS = `${BLOCK_FIELDS} hash time baseFee gasUsed gasLimit seen projected matched leftWaiting matchRate`;

const CHAIN = `query Chain {
  coming: nextBlocks(count: ${MAX_COMING}) { ${BLOCK_FIELDS} gas full }
  mined: blocks(first: ${MAX_MINED}) { ${MINED_FIELDS} }
}`;

const MINED = `query MinedBlock($number: String!) { block(number: $number) { ${MINED_FIELDS} } }`;

const MINED_TXS = `query MinedTxs($number: String!, $part: BlockPart, $after: String) {
  block(number: $number) { txs(part: $part, first: ${PAGE_ROWS}, after: $after) { items { ${LISTED_FIELDS} } next } }
}`;

const COMING_TXS = `query ComingTxs($count: Int, $skip: Int) {
  nextBlocks(count: $count) { number txCount txs(first: ${PAGE_ROWS}, skip: $skip) { ${LISTED_FIELDS} } }
}`;

export async function loadChain(api: Api, signal: AbortSignal): Promise<Chain> {
  const { mined, coming } = await api.query<Omit<Chain, 'head'>>(CHAIN, {}, { signal });
  // A block may arrive between the reading of one list and of the other.
  const head = Math.max(Number(mined[0]?.number ?? -1), Number(coming[0]?.number ?? 0) - 1);
  return { head: head < 0 ? null : head, mined, coming: coming.filter(({ number }) => Number(number) > head) };
}

export async function loadMined(api: Api, number: number, signal: AbortSignal): Promise<MinedBlock | null> {
  return (await api.query<{ block: MinedBlock | null }>(MINED, { number: String(number) }, { signal })).block;
}

export function minedPages(api: Api, number: string, part: BlockPart | null): LoadPage {
  return async (after, signal) => {
    const variables = { number, part, after };
    const { block } = await api.query<{ block: { txs: TxPage } | null }>(MINED_TXS, variables, { signal });
    if (!block) throw new Error('The node no longer has this block.');
    return block.txs;
  };
}

/** `distance` gives how many blocks ahead of the latest it now is, since the API has no look-up by number. */
export function comingPages(api: Api, number: string, distance: () => number): LoadPage {
  type Answer = { nextBlocks: { number: string; txCount: number; txs: ListedTx[] }[] };
  let last: TxPage = { items: [], next: null };
  return async (after, signal) => {
    const skip = Number(after ?? 0);
    const { nextBlocks } = await api.query<Answer>(COMING_TXS, { count: distance(), skip }, { signal });
    const block = nextBlocks.find((one) => one.number === number);
    const end = skip + PAGE_ROWS;
    // Without it, the block has just been mined or emptied, and its page is about to say so.
    if (block) last = { items: block.txs, next: end < block.txCount ? String(end) : null };
    return last;
  };
}
