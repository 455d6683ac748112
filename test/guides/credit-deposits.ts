import { expect } from 'vitest';
import { hashesAfter, interrupt } from './reader.js';

export async function creditDeposits(reader, demo) {
  await reader.run('randomBytes');
  const first = reader.start('credit-deposits.js');
  await reader.sees(first, 'Listening');
  reader.save('customers.csv');
  await reader.sees(await reader.run('list add'), 'The list customers');

  const [reverted, ...paid] = hashesAfter('Sent', await reader.run('send.js'));
  await reader.sees(first, 'Credited');
  expect(hashesAfter('Credited', first).sort()).toEqual(paid.sort());
  for (const hash of paid) {
    expect(await demo.client.waitForTx(hash, { final: true })).toMatchObject({ inclusion: { success: true } });
  }
  expect(await demo.client.tx(reverted)).toMatchObject({ inclusion: { final: true, success: false } });

  await interrupt(first);
  await reader.run('webhook rewind');
  const second = reader.start('credit-deposits.js');
  await reader.sees(second, 'Ignored a repeat');
  expect(hashesAfter('Credited', second)).toEqual([]);

  reader.save('ledger.js');
  const ledger = await reader.run('node ledger.js');
  await reader.sees(ledger, ' 250000000 0xB9E8c');
  expect(ledger.lines).toHaveLength(2);
}
