import { getBytes, id, SigningKey, Transaction } from 'ethers';
import { txFromBytes } from '../../src/tx/index.js';

export const CHAIN_ID = 31337n;
export const GWEI = 10n ** 9n;

export const address = (name) => id(`address ${name}`).slice(0, 42);

/** Signs with a key made from `sender`, a name. Returns ethers' transaction. */
export function sign(sender, fields = {}) {
  const fees =
    (fields.type ?? 2) < 2 ? { gasPrice: 10n * GWEI } : { maxFeePerGas: 10n * GWEI, maxPriorityFeePerGas: GWEI };
  const tx = Transaction.from({
    type: 2,
    chainId: CHAIN_ID,
    gasLimit: 21_000,
    to: address('shop'),
    ...fees,
    ...fields,
  });
  tx.signature = new SigningKey(id(`key ${sender}`)).sign(tx.unsignedHash);
  return tx;
}

/** A really signed transaction, as the pool takes it. */
export const signedTx = (sender, fields = {}) => txFromBytes(getBytes(sign(sender, fields).serialized), CHAIN_ID);

/** A block for `Pool.applyBlock`. `parent` is null for the first; `fork` tells apart blocks of one height. */
export function blockAfter(parent, txs = [], { fork = '', ...fields } = {}) {
  const number = fields.number ?? (parent === null ? 1 : parent.number + 1);
  const parentHash = parent?.hash ?? id('genesis');
  const hash = id(`${parentHash} ${number} ${fork} ${txs.map((tx) => tx.hash)}`);
  return {
    number,
    hash,
    parentHash,
    time: number * 12_000,
    gasUsed: 15_000_000,
    gasLimit: 30_000_000,
    baseFee: GWEI,
    nextBaseFee: GWEI,
    txs: txs.map((tx, index) => ({
      tx,
      inclusion: {
        blockNumber: number,
        blockHash: hash,
        index,
        time: number * 12_000,
        success: true,
        gasUsed: 21_000,
        effectiveGasPrice: GWEI,
        transfers: [],
      },
    })),
    touched: [],
    ...fields,
  };
}
