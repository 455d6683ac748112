import { toQuantity } from '../../common/json.js';
import type { Head } from '../../pool/index.js';
import { detailsOf, rpcJsonOf, type Tx } from '../../tx/index.js';
import { gasLimitOf, type Sequence } from './sequence.js';

/** Mainnet's slot. A longer gap between two blocks is a missed slot or an idle chain, and says nothing of the next. */
const LONGEST_INTERVAL = 12_000;
const SHORTEST_INTERVAL = 1000;

const CALL_FIELDS = [
  ...['type', 'chainId', 'from', 'to', 'nonce', 'gas', 'value', 'input', 'accessList', 'authorizationList'],
  ...['maxFeePerGas', 'maxPriorityFeePerGas', 'maxFeePerBlobGas', 'blobVersionedHashes'],
];

/** The next block's timestamp, in milliseconds. Deadlines depend on it. */
export function nextBlockTime({ time }: Head, parentTime: number | null, now: number): number {
  const interval = parentTime === null ? LONGEST_INTERVAL : time - parentTime;
  return Math.max(now, time + Math.min(Math.max(interval, SHORTEST_INTERVAL), LONGEST_INTERVAL));
}

/** The arguments of `eth_simulateV1`. */
export function paramsOf({ head, earlier, tx }: Sequence, time: number, traceTransfers: boolean): unknown[] {
  const txs = [...earlier, tx];
  const blockOverrides = {
    // anvil would use the head's own number and base fee.
    number: toQuantity(head.number + 1),
    time: toQuantity(Math.floor(time / 1000)),
    // A long run of nonces would take several blocks.
    gasLimit: toQuantity(Math.max(head.gasLimit, gasLimitOf(txs))),
    ...baseFeesOf(head, txs),
  };
  const blockStateCalls = [{ blockOverrides, calls: txs.map(callOf) }];
  // Only the full transactions show whether each was given all of its gas.
  return [{ blockStateCalls, traceTransfers, validation: true, returnFullTransactions: true }, head.hash];
}

/** A transaction that is priced too low waits for a fee to fall, so it runs at the highest at which it can be mined. */
function baseFeesOf({ nextBaseFee, nextBlobBaseFee }: Head, txs: readonly Tx[]): object {
  const lowest = (fee: bigint, caps: readonly bigint[]) => toQuantity(caps.reduce((a, b) => (b < a ? b : a), fee));
  const caps = txs.map(({ maxFeePerGas }) => maxFeePerGas);
  const blobCaps = txs.flatMap((tx) => detailsOf(tx).maxFeePerBlobGas ?? []);
  // A chain without one of the fees is not given it.
  return {
    ...(nextBaseFee > 0n && { baseFeePerGas: lowest(nextBaseFee, caps) }),
    ...(nextBlobBaseFee !== undefined && blobCaps.length > 0 && { blobBaseFee: lowest(nextBlobBaseFee, blobCaps) }),
  };
}

function callOf(tx: Tx): object {
  const fields: Record<string, unknown> = JSON.parse(rpcJsonOf(tx));
  const names = tx.type < 2 ? [...CALL_FIELDS, 'gasPrice'] : CALL_FIELDS;
  return Object.fromEntries(names.map((name) => [name, fields[name] ?? undefined]));
}
