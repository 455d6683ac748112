import type * as Fill from '../../../src/blocks/fill.js';
import type * as Gas from '../../../src/blocks/likely-gas.js';
import type * as Pools from '../../../src/pool/index.js';
import { built } from '../built.js';
import { now } from '../clock.js';
import type { Row } from '../report.js';
import { medianOf, sum } from '../statistics.js';
import type { Trial } from '../trial.js';
import { txOf } from '../workload/life.js';
import { TxStream } from '../workload/stream.js';

/** Mainnet's. */
const GAS_LIMIT = 60_000_000;
const WARM_UP_RUNS = 2;
const HELD_AT_ONCE = 1000;
const LONGEST_STALL = 50;

/** One renewal of the projection, in this process. Every transaction is taken to use half of its limit. */
export async function projection(trial: Trial): Promise<Row[]> {
  const { fill } = await built<typeof Fill>('blocks/fill.js');
  const { LikelyGas } = await built<typeof Gas>('blocks/likely-gas.js');
  const { Pool, LOCAL } = await built<typeof Pools>('pool/index.js');
  const [mined] = await trial.ethereum.call('mineEmpty', 1);
  if (mined === undefined) throw new Error('no block was mined');
  const head = { ...mined, gasLimit: GAS_LIMIT };
  const pool = new Pool({ pendingSize: trial.size, queuedSize: trial.size, dropGracePeriod: 0 });
  pool.applyBlock({ ...head, txs: [], touched: [] }, Date.now());
  const gas = new LikelyGas();
  const stream = new TxStream(trial.options.workload, 'pending');
  for (let left = trial.size; left > 0; left -= HELD_AT_ONCE) {
    const txs = stream.take(Math.min(left, HELD_AT_ONCE)).map(txOf);
    for (const tx of txs) gas.learn(tx, tx.gas / 2);
    const holdings = txs.map((tx) => ({ hash: tx.hash, listed: 'pending', firstSeenAt: Date.now(), tx }) as const);
    pool.hold(LOCAL, holdings, Date.now());
  }
  if (pool.view.size('pending') !== trial.size)
    throw new Error(`wrong answer: ${pool.view.size('pending')} are pending`);

  const renew = (isTaken: boolean) => {
    const rules = { privateShare: 0, blobLimit: 21, likelyGas: gas.of.bind(gas), wouldTake: () => isTaken };
    const walk = fill(pool.view, head, rules);
    const slices: number[] = [];
    for (;;) {
      const start = now();
      const { done, value } = walk.next();
      slices.push(now() - start);
      if (!done) continue;
      if (isTaken !== value.blocks.some(({ txs }) => txs.length > 0)) throw new Error('wrong answer: the blocks');
      return { time: sum(slices), stall: Math.max(...slices) };
    }
  };
  const run = async () => {
    const [usual, blocked] = [renew(true), renew(false)];
    return { usual: usual.time, blocked: blocked.time, stall: Math.max(usual.stall, blocked.stall) };
  };
  for (let left = WARM_UP_RUNS; left > 0; left--) await run();
  const runs = await trial.repeat(run);
  const usual = medianOf(runs, 'usual');
  const blocked = { unit: 'ms', against: 'a renewal when none can be mined', baseline: medianOf(runs, 'blocked') };
  const stall = { unit: 'ms', against: 'a whole renewal', baseline: usual, target: { limit: LONGEST_STALL } };
  return [
    { measure: 'Renewing the projection', figure: usual, ...blocked },
    { measure: 'Its longest slice, in either case', figure: Math.max(...runs.map((one) => one.stall)), ...stall },
  ];
}
