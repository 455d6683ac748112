import { LOCAL } from '../../../src/events/index.js';
import { firstStateOf, type Head, type PoolEvent, type TxState } from '../../../src/pool/index.js';
import { type Tx, txFromRpc } from '../../../src/tx/index.js';
import { CHAIN_ID } from './sign.js';
import type { Summary, WorkloadTx } from './stream.js';
import { loggedTransfersOf } from './transfers.js';

// The workload as a node has it in memory, for measures that run the product's code without a node.

type Life = [pending: PoolEvent, confirmed: PoolEvent, finalized: PoolEvent];

export const txOf = ({ json }: WorkloadTx): Tx => txFromRpc(JSON.parse(json.toString('latin1')), BigInt(CHAIN_ID));

/** The three events of a transaction that is seen, mined and made final at `at`. */
export function lifeOf(tx: Tx, summary: Summary, block: Head, index: number, at: number): Life {
  const pending: TxState = {
    ...firstStateOf(tx),
    status: 'pending',
    pendingAt: at,
    sightings: [{ source: LOCAL, at, listed: 'pending' }],
    lowestBaseFee: block.baseFee,
    knownAt: at,
  };
  const transfers = loggedTransfersOf({ ...summary, hash: tx.hash, from: tx.from });
  const receipt = { success: true, transfers, gasUsed: tx.gas, effectiveGasPrice: tx.maxFeePerGas };
  const inclusion = { blockNumber: block.number, blockHash: block.hash, index, time: block.time, ...receipt };
  const confirmed: TxState = { ...pending, status: 'confirmed', pendingUntil: at, settledAt: at, inclusion };
  const common = { at, blocker: null, head: block, lap: 0 };
  return [
    { ...common, kind: 'PENDING', state: pending, previous: null },
    { ...common, kind: 'CONFIRMED', state: confirmed, previous: 'pending' },
    { ...common, kind: 'FINALIZED', state: { ...confirmed, final: true }, previous: 'confirmed' },
  ];
}
