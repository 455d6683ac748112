import { count, counted } from '../format.js';
import { Card, Empty } from '../ui/card.js';
import { NonceStrip } from './nonce-strip.js';
import type { Account, Activity } from './queries.js';

function verdict({ nextNonce, missingNonces: [gap], txs }: Account): string {
  if (!gap) return `The chain expects nonce ${count(nextNonce)} next. No nonce is missing.`;
  const behind = txs.filter(({ nonce }) => BigInt(nonce) > BigInt(gap.last)).length;
  const missing =
    gap.first === gap.last ? `Nonce ${count(gap.first)} is` : `Nonces ${count(gap.first)}–${count(gap.last)} are`;
  return `${missing} missing, which holds back ${counted(behind, 'transaction')}.`;
}

export function Nonces({ account }: Pick<Activity, 'account'>) {
  return 'nextNonce' in account ? (
    <Card title="Nonces" note={verdict(account)}>
      <NonceStrip account={account} />
    </Card>
  ) : (
    <Card title="Nonces">
      <Empty title="They are not known just now. Trying again…">{account.whyNoNonces}</Empty>
    </Card>
  );
}
