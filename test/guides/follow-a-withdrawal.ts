import { expect } from 'vitest';
import { MempoolClient } from '../../src/client/index.js';
import { printed } from '../support/demo.js';
import { eventually, hashesAfter, interrupt } from './reader.js';

export async function followAWithdrawal(reader, demo, ports) {
  reader.save('withdrawals.json');
  const first = reader.start('follow-withdrawals.js');
  await reader.sees(first, 'Connected to http://127.0.0.1:7001');
  const slow = hashesAfter('Sent', await reader.run('--tip 0.001'));
  await reader.sees(first, 'Nonce 2: PENDING');

  await reader.run('kill -9');
  await reader.sees(first, 'Cannot use');

  await interrupt(first);
  const fast = hashesAfter('Sent', await reader.run('--tip 5'));
  // Only the saved cursor can bring the events of what was mined before the start.
  await demo.client.waitForTx(fast[0], { timeout: 180_000 });
  const second = reader.start('follow-withdrawals.js');
  await reader.sees(second, 'is settled');
  expect(await second.exited).toMatchObject({ code: 0 });
  expect(second.lines.filter((line) => line.includes('is settled'))).toHaveLength(3);
  expect(second.output).toContain(`Nonce 1: DROPPED ${slow[1]}`);
  expect(first.output + second.output).not.toMatch(/needs a person|may be missing/);
  expect(JSON.parse(reader.read('withdrawals.json')).withdrawals).toMatchObject([
    { outcome: 'paid', hash: fast[0] },
    { outcome: 'cancelled', hash: fast[1] },
    { outcome: 'reverted', hash: fast[2] },
  ]);

  await printed(demo.process, /^Node (b) was stopped/);
  const restarted = new MempoolClient(`http://127.0.0.1:${ports[7001]}`);
  await eventually(async () => expect(await restarted.tx(slow[0])).toMatchObject({ replacedBy: fast[0] }));
}
