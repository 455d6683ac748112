import { hexOf, keccak, recoverSigner } from './crypto.js';
import { type Fields, readFields, type Signature } from './fields.js';
import { RlpWriter } from './rlp-writer.js';
import { squeeze } from './squeeze.js';
import { bytesOf, maxBlobFeeOf, SET_CODE_TYPE, safeInteger, type Tx, TxError } from './tx.js';

const AUTHORIZATION_TYPE = 5;
/** Scratch space, which keeps nothing between calls. */
const rlp = new RlpWriter();

/** The hash alone, which is enough to tell that a transaction is known and needs no recovery. */
export function hashOf(bytes: Uint8Array): string {
  return hexOf(keccak(bytes));
}

/** Derives every field from signed bytes that nobody vouches for. Throws `TxError`. */
export function txFromBytes(signed: Uint8Array, chainId: bigint, hash = hashOf(signed)): Tx {
  const bytes = Buffer.from(signed.buffer, signed.byteOffset, signed.length);
  const fields = readFields(bytes);
  if (fields.chainId !== null && fields.chainId !== chainId) {
    throw new TxError(`it is signed for chain ${fields.chainId}, not ${chainId}`);
  }
  return {
    hash,
    from: recoverSender(fields),
    to: fields.to,
    nonce: safeInteger('nonce', fields.nonce),
    type: fields.type,
    gas: Number(fields.gas),
    value: fields.value,
    maxFeePerGas: fields.maxFeePerGas,
    maxPriorityFeePerGas: fields.maxPriorityFeePerGas,
    maxBlobFee: maxBlobFeeOf(fields),
    raw: squeeze(bytes),
    unencoded: null,
  };
}

/** The accounts whose nonces this transaction's EIP-7702 authorizations may raise. */
export function authoritiesOf(tx: Tx): string[] {
  const bytes = tx.type === SET_CODE_TYPE ? bytesOf(tx) : null;
  if (bytes === null) return [];
  const { chainId, authorizations } = readFields(bytes);
  return authorizations.flatMap((authorization) => {
    if (authorization.chainId !== 0n && authorization.chainId !== chainId) return [];
    try {
      return [recover(authorization.signature, authorization.signature.v, AUTHORIZATION_TYPE)];
    } catch (error) {
      // The chain skips a bad authorization and runs the transaction all the same.
      if (error instanceof TxError) return [];
      throw error;
    }
  });
}

function recoverSender({ type, chainId, signature }: Fields): string {
  if (type !== 0) return recover(signature, signature.v, type);
  if (chainId === null) return recover(signature, signature.v - 27n, type);
  // EIP-155 signs the chain id and two zeros as well.
  return recover(signature, (signature.v - 35n) % 2n, type, [`0x${chainId.toString(16)}`, '0x0', '0x0']);
}

function recover({ signed, r, s }: Signature, parity: bigint, type: number, extraItems: string[] = []): string {
  const message = rlp.envelope(type, () => {
    rlp.encoded(signed);
    for (const item of extraItems) rlp.integer(item);
  });
  return recoverSigner(keccak(message), r, s, parity);
}
