import { decode } from '@msgpack/msgpack';
import { toQuantity } from 'ethers';
import { expect, test } from 'vitest';
import { encodeMessage } from '../../src/sinks/message.js';
import { sign, signedTx } from '../support/txs.js';
import { stateOf } from './support.js';

const UNSET = new Date('0001-01-01T00:00:00Z');
const bin = (text) => Buffer.from(text);

test('a confirmed transaction has hex text as bytes, and the times of its life', () => {
  const fields = { nonce: 17, value: 255n, data: '0x00ff' };
  const tx = signedTx('alice', fields);
  const { signature } = sign('alice', fields);
  const inclusion = { blockNumber: 16, blockHash: `0x${'ab'.repeat(32)}`, index: 0 };
  const state = stateOf(tx, {
    queuedAt: 1001,
    queuedUntil: 2002,
    pendingAt: 2002,
    settledAt: 3003,
    inclusion,
    sightings: [{ source: 'peer-id' }, { source: 'local' }],
  });

  expect(decode(encodeMessage(state, 'confirmed'))).toEqual({
    BlockHash: bin(inclusion.blockHash),
    BlockNumber: bin('0x10'),
    From: bin(tx.from),
    Gas: bin('0x5208'),
    GasPrice: bin('0x2540be400'),
    Hash: bin(tx.hash),
    Input: bin('0x00ff'),
    Nonce: bin('0x11'),
    To: bin(tx.to),
    TransactionIndex: bin('0x0'),
    Value: bin('0xff'),
    Type: bin('0x2'),
    ChainID: bin('0x7a69'),
    V: bin(`0x${signature.yParity}`),
    R: bin(toQuantity(signature.r)),
    S: bin(toQuantity(signature.s)),
    QueuedAt: new Date(1001),
    UnstuckAt: new Date(2002),
    PendingFrom: new Date(2002),
    ConfirmedAt: new Date(3003),
    DroppedAt: UNSET,
    Pool: 'confirmed',
    ReceivedFrom: 'peer-id',
  });
});

test('what a dropped contract creation lacks is nil, the zero time or empty', () => {
  const tx = signedTx('alice', { type: 0, chainId: 0, to: null });
  expect(decode(encodeMessage(stateOf(tx, { settledAt: 5 }), 'dropped'))).toMatchObject({
    BlockHash: null,
    BlockNumber: null,
    TransactionIndex: null,
    To: null,
    ChainID: null,
    Input: bin('0x'),
    QueuedAt: UNSET,
    ConfirmedAt: UNSET,
    DroppedAt: new Date(5),
    ReceivedFrom: '',
  });
});
