import { id } from 'ethers';
import { onTestFinished, vi } from 'vitest';
import { Audits, Projector } from '../../src/blocks/index.js';
import { LOCAL } from '../../src/pool/index.js';
import { Rig, tx } from '../pool/rig.js';
import { blockAfter } from '../support/txs.js';

export const TRANSFER = 21_000;

/** A transfer that tips `tip` gwei. */
export const bid = (from, nonce, tip, fields = {}) => tx(from, nonce, 1000 + tip, { tip, ...fields });

/** A contract call, and what its receipt will say that it used. */
export function call(from, tip, { limit, uses, to = 'token', selector = '0xa9059cbb', nonce = 0 }) {
  return bid(from, nonce, tip, { gas: limit, uses, to, raw: null, unencoded: { input: selector, r: '0x1' } });
}

export function withBlobs(from, tip, count) {
  const blobVersionedHashes = Array.from({ length: count }, (_, index) => id(`${from} ${index}`));
  return bid(from, 0, tip, { type: 3, raw: null, unencoded: { input: '0x', r: '0x1', blobVersionedHashes } });
}

/** A real pool and projector on a clock that the test moves. Blocks come 12 s apart. */
export function projecting({ gasLimit = 3 * TRANSFER, store = null, now, ...poolOptions } = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'], now: 10 ** 12 });
  const rig = new Rig(poolOptions);
  const projector = new Projector({ pool: rig.pool, now });
  const audits = new Audits(projector, () => store);
  onTestFinished(() => {
    projector.stop();
    vi.useRealTimers();
  });
  const pass = (milliseconds) => vi.advanceTimersByTime(milliseconds);

  function mine(txs = [], { after = 12_000, ...fields } = {}) {
    pass(after);
    const block = blockAfter(rig.head, txs, { fork: rig.now, gasLimit, ...fields });
    for (const { tx, inclusion } of block.txs) inclusion.gasUsed = tx.uses ?? tx.gas;
    block.gasUsed = block.txs.reduce((sum, { inclusion }) => sum + inclusion.gasUsed, 0);
    rig.blocks.push(block);
    rig.pool.applyBlock(block, rig.now);
    return block;
  }

  function hold(...txs) {
    rig.hold(LOCAL, txs.flat());
    rig.lookUp();
  }

  /** The senders and nonces in each projected block, once the projection has been renewed. */
  function projected() {
    pass(500);
    return projector.current.blocks.map(({ txs }) => txs.map(({ state: { tx } }) => tx.from + tx.nonce).join(' '));
  }

  const latestAudit = async () => (await audits.list(Infinity, 1))[0];
  mine();
  return { rig, projector, audits, pass, mine, hold, projected, latestAudit };
}
