import { expect, test } from 'vitest';
import { nonceCells } from '../../web/dashboard/address/nonce-cells.js';

const tx = (nonce, hash, replacedBy = null) => ({ nonce, hash, replacedBy });

test('an unused address has only its first nonce, free', () => {
  expect(nonceCells({ nextNonce: '0', missingNonces: [], txs: [] })).toEqual([{ kind: 'free', first: 0n, last: 0n }]);
});

test('rivals share a cell, and a gap of any width takes one', () => {
  const txs = [tx('9', 'slow', 'fast'), tx('9', 'fast'), tx('9000000000000000', 'far')];
  expect(nonceCells({ nextNonce: '9', missingNonces: [{ first: '10', last: '8999999999999999' }], txs })).toMatchObject(
    [
      { kind: 'mined', first: 0n, last: 8n },
      { kind: 'slot', first: 9n, leader: { hash: 'fast' }, rivals: 1 },
      { kind: 'missing', first: 10n, last: 8999999999999999n },
      { kind: 'slot', first: 9000000000000000n, leader: { hash: 'far' }, rivals: 0 },
      { kind: 'free', first: 9000000000000001n },
    ],
  );
});

test('transactions that share a nonce and do not replace each other are no rivals', () => {
  const [cell] = nonceCells({ nextNonce: '0', missingNonces: [], txs: [tx('0', 'plain'), tx('0', 'keyed')] });
  expect(cell).toMatchObject({ kind: 'slot', rivals: 0 });
});
