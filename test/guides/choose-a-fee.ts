import { expect } from 'vitest';
import { eventually, hashesAfter } from './reader.js';

export async function chooseAFee(reader, demo) {
  await eventually(async () => expect((await demo.client.feeEstimate()).blocksScored).toBeGreaterThanOrEqual(3));
  reader.save('fees.js');
  const fees = await reader.run('node fees.js');
  await reader.sees(fees, '70%: tip', { figuresVary: true });
  expect(fees.lines.map((line) => Number.parseInt(line, 10))).toEqual([70, 80, 90, 95, 99]);

  reader.save('pay.js');
  await reader.sees(await reader.run('node pay.js'), 'was mined', { figuresVary: true });

  reader.save('why.js');
  const [, gapped] = hashesAfter('Sent', await reader.run('send.js'));
  await eventually(async () => expect((await demo.client.tx(gapped)).blocker).not.toBeNull());
  await reader.sees(await reader.run('node why.js'), 'NONCE_GAP');
}
