import type { MemPoolTx } from '../api.js';
import { change, count, gwei } from '../format.js';
import { TxLink } from '../ui/links.js';
import { REPLACEMENTS } from '../wording.js';
import { StatusBadge } from './status-badge.js';
import { Step } from './step.js';
import { replacementKind } from './story.js';

function TipChange({ old, rival }: { old: MemPoolTx; rival: MemPoolTx }) {
  const [from, to] = [old.maxPriorityFeePerGas, rival.maxPriorityFeePerGas];
  const difference = change(from, to);
  return (
    <p>
      The tip went from {gwei(from)} to {gwei(to)}
      {difference && ` (${difference})`}.
    </p>
  );
}

function Rival({ hash, known }: { hash: string; known: MemPoolTx | null }) {
  return (
    <p class="rival">
      <TxLink hash={hash} />
      {known && <StatusBadge tx={known} />}
      {known?.inclusion && `in block ${count(known.inclusion.blockNumber)}`}
    </p>
  );
}

export function Replaces({ tx, old }: { tx: MemPoolTx; old: MemPoolTx | null }) {
  if (tx.replaces === null) return null;
  return (
    <Step title={`Replaced another${old ? `, as ${REPLACEMENTS[replacementKind(old, tx)]}` : ''}`} tone="replaced">
      {old && <TipChange old={old} rival={tx} />}
      <Rival hash={tx.replaces} known={old} />
    </Step>
  );
}

export function ReplacedBy({ tx, rival }: { tx: MemPoolTx; rival: MemPoolTx | null }) {
  if (tx.replacedBy === null) return null;
  const title = `Replaced by ${REPLACEMENTS[rival ? replacementKind(tx, rival) : 'OTHER']}`;
  return (
    <Step title={title} tone="replaced" at={rival?.firstSeenAt}>
      {rival && <TipChange old={tx} rival={rival} />}
      <Rival hash={tx.replacedBy} known={rival} />
    </Step>
  );
}
