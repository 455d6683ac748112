export type { FeeEstimate, FeeLevel } from './fees.js';
export { Fees } from './fees.js';
export { FeeKeeper } from './keeper.js';
