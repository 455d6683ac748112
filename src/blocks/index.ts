export { tipsOf } from './audit.js';
export { Audits } from './audits.js';
export { MAX_PROJECTED_BLOCKS, predecessorOf } from './fill.js';
export { Projector } from './projector.js';
export * from './types.js';
