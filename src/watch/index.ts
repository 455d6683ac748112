export { MAX_LISTS, MAX_WEBHOOKS } from './limits.js';
export { readName } from './names.js';
export type * from './types.js';
export { openWatch, type WatchOptions } from './watch.js';
