import { backOff, sleep } from './pacing.js';
import { asRpcError, type Rpc, RpcError, readList, readNumber, readObject, resultOf, toQuantity } from './rpc/index.js';

export interface TipsWanted {
  readonly newest: number;
  readonly count: number;
  /** Of each block's gas, rising from 0 to 100. */
  readonly percentiles: readonly number[];
}

export interface BlockTips {
  readonly number: number;
  /** Its gas used over its gas limit. */
  readonly fullness: number;
  /** In wei, one for each percentile. */
  readonly tips: readonly number[];
}

/** The Ethereum node reads the receipts of each block, so a larger page could outlast the time-out. */
const PAGE = 64;
/** Whatever the endpoint's cap, a start costs no more calls than this. */
const MAX_CALLS = 20;
const MAX_FAILURES = 4;
const FIRST_WAIT = 250;
const LONGEST_WAIT = 2_000;

/**
 * Reads `eth_feeHistory` backwards, a page at a time. An endpoint caps the block count by giving fewer blocks or by
 * refusing, so a page that fails is asked for again at a quarter of the size.
 */
export async function* readFeeHistory(rpc: Rpc, wanted: TipsWanted, signal: AbortSignal): AsyncGenerator<BlockTips[]> {
  const oldest = Math.max(wanted.newest - wanted.count + 1, 1);
  let { newest } = wanted;
  let [size, failures] = [PAGE, 0];
  for (let calls = 0; calls < MAX_CALLS && newest >= oldest && !signal.aborted; calls++) {
    try {
      const page = await askPage(rpc, { ...wanted, newest, count: Math.min(size, newest - oldest + 1) });
      if (page.length === 0) return;
      newest -= page.length;
      yield page;
    } catch (thrown) {
      const error = asRpcError(thrown);
      if (error.fault === 'unsupported' || ++failures === MAX_FAILURES) throw rpc.explain('eth_feeHistory', error);
      size = Math.ceil(size / 4);
      if (error.fault !== 'refused') await sleep(backOff(failures, FIRST_WAIT, LONGEST_WAIT), signal);
    }
  }
}

async function askPage(rpc: Rpc, { newest, count, percentiles }: TipsWanted): Promise<BlockTips[]> {
  await rpc.whenWilling();
  // Sent outside the queue, so that neither a slow answer nor a refusal holds up the calls that health depends on.
  const reply = await rpc.sendOnce('eth_feeHistory', [toQuantity(count), toQuantity(newest), percentiles]);
  const history = readObject('the fee history', resultOf(reply));
  const ratios = readList('gasUsedRatio', history.gasUsedRatio ?? []);
  if (ratios.length === 0) return [];
  const rewards = readList('reward', history.reward);
  const first = readNumber('oldestBlock', history.oldestBlock);
  if (ratios.length > count || rewards.length !== ratios.length || first + ratios.length - 1 !== newest) {
    throw new RpcError('unreadable', 'the reply is not of the blocks asked for');
  }
  return ratios.map((fullness, index) => {
    if (typeof fullness !== 'number' || fullness < 0) throw new RpcError('unreadable', 'gasUsedRatio is not a ratio');
    // Some clients list no tips for an empty block.
    const tips = fullness === 0 ? percentiles.map(() => 0) : readTips(rewards[index], percentiles.length);
    return { number: first + index, fullness, tips };
  });
}

function readTips(reward: unknown, length: number): number[] {
  const tips = readList('a reward', reward).map((tip) => readNumber('a tip', tip));
  if (tips.length !== length || tips.some((tip, index) => tip < (tips[index - 1] ?? 0))) {
    throw new RpcError('unreadable', 'a reward is not the percentiles asked for');
  }
  return tips;
}
