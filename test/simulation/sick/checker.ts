import { minedIn, nextNonceIn, TXS } from './chain.js';

/** How late a node may hear of a block: the time of a poll, a heartbeat and a look-up. */
const LATENESS = 6000;
/** Thirty seconds from the first block that it missed, or from when it trails by eight, with `LATENESS`. */
const TIME_TO_NOTICE = { stalled: 40_000, 'rolled back': 45_000, syncing: 60_000 };
/** To install a filter and poll it, once the WebSocket has closed. */
const HANDOVER = 400;

/** What must hold of an event at the moment when it is told. */
export function faultIn({ kind, state: { tx, inclusion, dropReason }, healthy }, node, { chain, nodes, heldSince }) {
  const block = inclusion && chain.all.get(inclusion.blockHash).block;
  if (kind === 'FINALIZED' && !chain.blocks.includes(block)) return 'a lost block was final';
  if (kind === 'REORGED' && chain.blocks.includes(block)) return 'rule 13: its block is still on the chain';
  if (kind !== 'DROPPED' || dropReason === 'REPLACED') return null;
  const mined = minedIn(chain.blocks).find(({ hash }) => hash === tx.hash);
  if (mined && Date.now() - chain.all.get(mined.blockHash).madeAt > LATENESS) return `${dropReason}, but it was mined`;
  if (!healthy && node.ethereum.ailment !== null) return `rule 16: ${dropReason} while unhealthy`;
  const hasHeld = ({ ethereum, id }) =>
    ethereum.pool.has(tx.hash) && Date.now() - heldSince.get(`${id} ${tx.hash}`) > LATENESS;
  const isWell = ({ ethereum }) => ethereum.ailment === null && Date.now() - ethereum.healedAt > LATENESS;
  const holder = nodes.find((other) => hasHeld(other) && (other === node || isWell(other)));
  return holder && dropReason === 'DISCARDED' ? `DISCARDED, but the Ethereum node of ${holder.id} has it` : null;
}

export function faultInHealth({ ethereum, health, isBalanced, hasBeenSick }) {
  const { ailment, sickSince, blocks, chain } = ethereum;
  // With luck, one that syncs stays close behind the chain for a long time.
  const isStale = Date.now() - chain.all.get(blocks.at(-1).hash).madeAt > 30_000 + LATENESS;
  if (health.healthy && ailment !== null && isStale && Date.now() - sickSince > TIME_TO_NOTICE[ailment]) {
    return `it is healthy, though its Ethereum node has long been ${ailment}`;
  }
  if (!ethereum.hasTxpool && Date.now() - ethereum.socketClosedAt < HANDOVER) return null;
  return !health.healthy && !isBalanced && !hasBeenSick ? `it is unhealthy for nothing: ${health.problems}` : null;
}

/** What must hold once all is quiet, of a node whose Ethereum node is well. Each fault is `[hash, what]`. */
export function* faultsAtRest({ pool, told, gaps, health }, { chain, nodes }) {
  if (!health.healthy) yield ['0x.', `it is unhealthy: ${health.problems}`];
  if (gaps.length > 0) yield ['0x.', `it told of a gap at block ${gaps}`];
  const holders = nodes.map(({ ethereum }) => ethereum).filter(({ ailment }) => ailment === null);
  const held = holders.flatMap((ethereum) => [...ethereum.pool.values()]);
  for (const { hash, from, nonce } of TXS) {
    const last = told.findLast(({ state, kind }) => state.tx.hash === hash && kind !== 'SIGHTED');
    const mined = minedIn(chain.blocks).find((tx) => tx.hash === hash);
    const isOpen = Number(nonce) >= nextNonceIn(chain.blocks, from);
    const { status } = pool.view.get(hash) ?? {};
    const isWaiting = status === 'pending' || status === 'queued';
    if (mined !== undefined) {
      const isTold = last?.kind === 'FINALIZED' && last.state.inclusion.blockHash === mined.blockHash;
      if (!isTold) yield [hash, `it is final, but the last event is ${last?.kind}`];
    } else if (held.some((tx) => tx.hash === hash)) {
      if (!isWaiting) yield [hash, `it is held, but shows as ${status}`];
    } else if (isWaiting && !(isOpen && held.some((tx) => tx.from === from && tx.nonce === nonce))) {
      yield [hash, `no Ethereum node that is well has it, but it shows as ${status}`];
    }
  }
}
