export { LOCAL, type PoolEvent, type TxState } from '../pool/index.js';
export { CursorError } from './cursor.js';
export { Events } from './events.js';
export { passes, type TxFilter } from './filter.js';
export type { Follower, Interest } from './follower.js';
export { idOf, publicKindOf, replacementKindOf } from './identity.js';
export { type Movement, type MovementKind, movementsOf } from './movements.js';
export type { LoggedEvent } from './ring.js';
