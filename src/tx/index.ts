export { checksumAddress, hasNativeRecovery } from './crypto.js';
export { detailsOf, gasOf, maxCostOf, nonceOf, selectorOf } from './details.js';
export { authoritiesOf, hashOf, txFromBytes } from './from-bytes.js';
export { txFromRpc } from './from-rpc.js';
export { digitAt, isHex, NOT_A_DIGIT } from './hex.js';
export { hashOfSent } from './sent-hash.js';
export { type MinedAt, rpcJsonOf } from './to-rpc.js';
export type { Tx, TxDetails } from './tx.js';
export { BLOB_TYPE, bytesOf, effectiveTipOf, hasSlot, isOversized, isSigned, sizeOf, TxError } from './tx.js';
