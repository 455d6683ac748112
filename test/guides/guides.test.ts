import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, useDemo } from '../support/demo.js';
import { chooseAFee } from './choose-a-fee.js';
import { creditDeposits } from './credit-deposits.js';
import { existingCode } from './existing-code.js';
import { followAWithdrawal } from './follow-a-withdrawal.js';
import { fromBlocknativeOrAlchemy } from './from-blocknative-or-alchemy.js';
import { portsFor, Reader } from './reader.js';
import { readme } from './readme.js';
import { studyHistory } from './study-history.js';

// They share one demo, so each sends from accounts of its own, and only the first uses the node that it kills.
const GUIDES = {
  'follow-a-withdrawal.md': followAWithdrawal,
  'credit-deposits.md': creditDeposits,
  'existing-code.md': existingCode,
  'choose-a-fee.md': chooseAFee,
  'study-history.md': studyHistory,
  'from-blocknative-or-alchemy.md': fromBlocknativeOrAlchemy,
};

const demo = useDemo();

const PAGES = { ...GUIDES, '../../README.md': readme };

test.concurrent.for(Object.keys(PAGES))('%s works as written', async (page, context) => {
  const ports = await portsFor(demo);
  const reader = new Reader(`docs/guides/${page}`, ports, context.onTestFinished);

  await PAGES[page](reader, demo, ports);

  expect(reader.blocks.untaken, 'blocks that nothing runs or checks').toEqual([]);
});

test('every guide for the demo is run', () => {
  const pages = readdirSync(join(root, 'docs/guides')).filter((page) => page !== 'production.md');
  expect(pages.sort()).toEqual(Object.keys(GUIDES).sort());
});
