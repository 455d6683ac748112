export { messageOf } from '../common/errors.js';

/** The mesh cannot start. The message is one line for the operator, and names the cause. */
export class MeshError extends Error {
  override readonly name = 'MeshError';
}

/** The peer is at fault: no release of ours would send this. */
export class WireError extends Error {
  override readonly name = 'WireError';
}

/** A request got no usable answer. Nobody is blamed, and it is tried again later. */
export class RequestError extends Error {
  override readonly name = 'RequestError';
}
