import type { Block, View } from '../pool/index.js';
import { effectiveTipOf, isSigned } from '../tx/index.js';
import type { AuditedBlock, AuditedTx, ProjectedBlock, ProjectedTx } from './types.js';

/** Of an even count, the lower of the middle two. */
export function tipsOf<T extends number | bigint>(tips: T[]): { lowestTip: T | null; medianTip: T | null } {
  tips.sort((a, b) => (a < b ? -1 : Number(a > b)));
  return { lowestTip: tips[0] ?? null, medianTip: tips[(tips.length - 1) >> 1] ?? null };
}

/** Those of a projected block that the view still has as waiting, once the real block has been applied. */
export function leftWaitingOf(view: View, projected: ProjectedBlock | null): ProjectedTx[] {
  const isWaiting = (hash: string) => ['pending', 'queued'].includes(view.get(hash)?.status ?? '');
  return projected?.txs.filter(({ state }) => isWaiting(state.tx.hash)) ?? [];
}

/** `block` has just been applied to the view. */
export function auditOf(
  view: View,
  block: Block,
  projected: ProjectedBlock | null,
  left: readonly ProjectedTx[],
): AuditedBlock {
  const expected = new Set(projected?.txs.map(({ state }) => state.tx.hash));
  const mined = block.txs.map(({ tx: { hash } }): AuditedTx => {
    if (expected.has(hash)) return { hash, part: 'EXPECTED' };
    return { hash, part: view.get(hash)?.sightings.length ? 'UNEXPECTED' : 'UNSEEN' };
  });
  const { number, hash, time, gasUsed, gasLimit, baseFee } = block;
  // A chain's system transactions pay no fee at all.
  const tips = block.txs.filter(({ tx }) => isSigned(tx)).map(({ tx }) => effectiveTipOf(tx, baseFee));
  return {
    audit: {
      ...{ number, hash, time, gasUsed, gasLimit, baseFee },
      ...tipsOf(tips.map((tip) => (tip < 0n ? 0n : tip))),
      txCount: mined.length,
      seen: mined.filter(({ part }) => part !== 'UNSEEN').length,
      projected: projected?.txs.length ?? null,
      matched: mined.filter(({ part }) => part === 'EXPECTED').length,
      leftWaiting: left.length,
    },
    txs: [...mined, ...left.map(({ state }): AuditedTx => ({ hash: state.tx.hash, part: 'LEFT_WAITING' }))],
  };
}
