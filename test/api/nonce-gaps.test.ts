import { expect, test } from 'vitest';
import { gapsIn } from '../../src/api/graphql/nonce-gaps.js';
import { LOCAL } from '../../src/pool/index.js';
import { Rig, tx } from '../pool/rig.js';

test('no nonce is missing below a transaction that an Ethereum node has as pending', () => {
  const rig = new Rig();
  const [pending, queued] = [tx('a', 2), tx('a', 5)];
  rig.hold(LOCAL, pending);
  rig.hold(LOCAL, queued, 'queued');
  rig.lookUp();
  expect(gapsIn(rig.view.account(pending.from).txs, 0)).toEqual([{ first: '3', last: '4' }]);
});
