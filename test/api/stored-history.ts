import { Events, RecentHistory } from '../../src/events/index.js';
import { Rig } from '../pool/rig.js';

/** What an earlier run left on disk: `live` feeds a pool of its own, whose events the reader then gives. */
export function earlierRun(live, options = {}) {
  const rig = new Rig({ check: false, ...options });
  const events = new Events({ pool: rig.pool, now: () => rig.now });
  rig.mine();
  live(rig);
  return { rig, reader: new RecentHistory(events) };
}

const fail = async () => {
  throw new Error('disk I/O error');
};

export const BROKEN = { id: 'broken', tx: fail, slot: fail, eventsOf: fail, page: fail };

/** The Ethereum node of a rig's chain. `asked` lists the hashes that it was asked for. */
export function chainOf(rig) {
  const asked = [];
  const findMined = async (hash) => {
    asked.push(hash);
    return rig.minedUpTo(rig.head).find(({ tx }) => tx.hash === hash) ?? null;
  };
  return { asked, findMined, nextNonceOf: async (sender) => rig.nextNonceOf(sender) };
}
