import { expect } from 'vitest';
import { eventually, hashesAfter, interrupt } from './reader.js';

export async function existingCode(reader, demo) {
  const { id: own } = (await demo.client.sources()).find(({ local }) => local);

  /** The guide's claim: it hears of a transaction that its mesh node's own Ethereum node never had. */
  async function hearsOfPeers(terminal) {
    await eventually(async () => {
      const { sightings } = await demo.client.tx(hashesAfter('Pending', terminal).at(-1));
      expect(sightings).not.toEqual([]);
      expect(sightings.map(({ source }) => source)).not.toContain(own);
    });
    await interrupt(terminal);
  }

  reader.save('watch-viem.js');
  const viem = reader.start('watch-viem.js');
  await reader.sees(viem, 'Pending 0x5c50');
  await hearsOfPeers(viem);

  reader.save('pay-ethers.js');
  const ethers = await reader.run('pay-ethers.js');
  await reader.sees(ethers, 'Mined in block', { figuresVary: true });
  const { inclusion } = await demo.client.waitForTx(hashesAfter('Sent', ethers)[0]);
  expect(inclusion.success).toBe(true);
  expect(ethers.lines).toContain(`Mined in block ${inclusion.blockNumber}`);

  reader.save('watch_web3.py');
  const python = reader.start('watch_web3.py');
  await reader.sees(python, 'Senders with', { figuresVary: true });
  expect(python.lines[0]).toMatch(/: [1-9]\d+$/);
  await hearsOfPeers(python);
}
