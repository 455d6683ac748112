import { messageOf } from '../common/errors.js';
import type { History, HistoryOptions } from './types.js';

export type * from './types.js';

/** Never rejects. A node whose history cannot be opened runs from memory, and says why. */
export async function openHistory(options: HistoryOptions): Promise<History> {
  try {
    // Only now, since SQLite's binary does not load on every system.
    const { openOnDisk } = await import('./disk/open.js');
    return await openOnDisk(options);
  } catch (error) {
    const problem = `The history in DataDir cannot be used (${messageOf(error)}), so the node runs from memory.`;
    options.log.warn(problem);
    return { store: null, problems: [problem], stop: async () => {} };
  }
}
