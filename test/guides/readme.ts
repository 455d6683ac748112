import { expect } from 'vitest';
import { eventually, hashesAfter, interrupt } from './reader.js';

export async function readme(reader, demo) {
  // These start the demo, run the tests and install the package, which have tests of their own.
  for (const command of ['npm run demo', 'npm pack']) reader.blocks.take('sh', command);

  reader.save('pending.js');
  const pending = reader.start('node pending.js');
  await eventually(() => expect(hashesAfter('Pending', pending)).not.toEqual([]));
  expect(await demo.client.tx(hashesAfter('Pending', pending)[0])).not.toBeNull();
  await interrupt(pending);

  // The page sends a second payment for this watcher. Starting it first lets one serve both.
  const deposits = reader.start('list add');
  await eventually(() => expect(deposits.output).toContain('Watching'));
  reader.save('follow.js');
  await reader.sees(await reader.run('node follow.js'), 'Paid');
  await eventually(() => expect(deposits.output).toMatch(/FINALIZED.*beef/i));
}
