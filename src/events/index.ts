export type { PoolEvent, TxState } from '../pool/types.js';
export { type Movement, type MovementKind, movementsOf } from './movements.js';
