import { TOKEN_ABI } from '../../scripts/devnet/token.js';

// A ledger has each balance that is not zero, under its owner and its asset.

const keyOf = (owner, token) => `${owner} ${token ?? 'ether'}`.toLowerCase();

/** The events that a receiver acts on: the first with each `webhook-id`. */
export function firstEventsOf({ accepted }) {
  const byId = new Map();
  for (const { id, type, data } of accepted) if (type !== 'gap' && !byId.has(id)) byId.set(id, data);
  return [...byId.values()];
}

export function ledgerOfEvents(events) {
  const ledger = {};
  for (const { tx, matched } of events.filter(({ kind }) => kind === 'FINALIZED')) {
    for (const { to, token, amount, executed } of tx.transfers) {
      if (executed && matched.includes(to))
        ledger[keyOf(to, token)] = (ledger[keyOf(to, token)] ?? 0n) + BigInt(amount);
    }
  }
  return ledger;
}

/** By the chain's state, with no look at transactions or logs. */
export async function ledgerOfChain({ rpc }, token, owners) {
  const ledger = {};
  for (const owner of owners) {
    const data = TOKEN_ABI.encodeFunctionData('balanceOf', [owner]);
    const [ether, tokens] = await Promise.all([
      rpc('eth_getBalance', owner, 'latest').then(BigInt),
      rpc('eth_call', { to: token, data }, 'latest').then(BigInt),
    ]);
    if (ether > 0n) ledger[keyOf(owner, null)] = ether;
    if (tokens > 0n) ledger[keyOf(owner, token)] = tokens;
  }
  return ledger;
}
