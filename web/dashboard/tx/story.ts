import type { Api, MemPoolTx } from '../api.js';

/** A transaction and its rivals on either side. A rival is null if there is none, or the node has forgotten it. */
export interface Story {
  tx: MemPoolTx;
  replaces: MemPoolTx | null;
  replacedBy: MemPoolTx | null;
}

export async function loadStory(api: Api, hash: string, signal: AbortSignal): Promise<Story | null> {
  const tx = await api.tx(hash, { signal });
  if (!tx) return null;
  const rival = (rivalHash: string | null) => (rivalHash === null ? null : api.tx(rivalHash, { signal }));
  const [replaces, replacedBy] = await Promise.all([rival(tx.replaces), rival(tx.replacedBy)]);
  return { tx, replaces, replacedBy };
}
