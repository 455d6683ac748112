export { Pool } from './pool.js';
export * from './types.js';
