import { hashOf } from './from-bytes.js';
import { RlpReader } from './rlp-reader.js';
import { BLOB_TYPE, TxError } from './tx.js';

/** The hash of a transaction as it is sent. A blob transaction then comes wrapped with its blobs, which are not hashed. */
export function hashOfSent(bytes: Buffer): string {
  if (bytes[0] !== BLOB_TYPE) return hashOf(bytes);
  try {
    const wrapper = new RlpReader(bytes, 1).list();
    const start = wrapper.position;
    wrapper.list();
    return hashOf(Buffer.concat([bytes.subarray(0, 1), bytes.subarray(start, wrapper.position)]));
  } catch (error) {
    if (error instanceof TxError) return hashOf(bytes);
    throw error;
  }
}
