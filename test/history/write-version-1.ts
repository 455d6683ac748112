import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { openHistory } from '../../dist/history/index.js';
import { CHAIN_ID } from '../support/txs.js';
import { hex } from './story.js';
import { storyOfVersion1 } from './version-1.js';

// How fixtures/version-1 was made: `node --import tsx test/history/write-version-1.ts FOLDER`, after a build.
// Once a format is released its fixture stays as it is, and a change to the bytes needs a new format.

const dataDir = mkdtempSync(join(tmpdir(), 'history-'));
const open = () =>
  openHistory({
    dataDir,
    chainId: CHAIN_ID,
    genesis: hex('genesis'),
    retention: Infinity,
    maxSize: 2 ** 30,
    log: pino(),
    isSameChain: async () => true,
    snapshot: () => ({ blocks: [], txs: [] }),
  });
const keep = (pattern) => {
  for (const name of readdirSync(dataDir))
    if (pattern.test(name)) cpSync(join(dataDir, name), join(process.argv[2], name));
};

const { folded, journaled } = storyOfVersion1();
const first = await open();
await first.store.write(folded, 'folded');
// A read makes it fold.
await first.store.tx('0x');
await first.stop();
keep(/\.sqlite$/);

const second = await open();
await second.store.write(journaled, 'journaled');
keep(/-journal-/);
await second.stop();
rmSync(dataDir, { recursive: true });
