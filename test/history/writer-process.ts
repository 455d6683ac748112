import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { openHistory } from '../../dist/history/index.js';
import { madeUpTxs, rawWith, Story } from './story.js';

// A process that writes to a history without pause. It prints each write's fate, and stops when its input ends.
// On SIGHUP it exits without stopping.

const story = new Story(Date.now());
const history = await openHistory({
  dataDir: process.argv[2],
  chainId: 31337n,
  genesis: null,
  retention: 86_400_000,
  maxSize: Number(process.argv[3]),
  log: pino({ level: 'silent' }),
  isSameChain: async () => true,
  snapshot: () => ({ blocks: story.blocks, txs: [] }),
});
const { store } = history;
story.seq = store.resumption.seq;
story.blocks = [...store.saved.blocks];

let isStopping = false;
let isPaused = false;
// A read makes the worker fold, so it is likely to be inside SQLite a moment later.
process.on('SIGHUP', async () => {
  isPaused = true;
  await store.write(story.live(madeUpTxs('last', 2000)), '');
  store.tx('0x');
  setTimeout(() => process.exit(7), 100);
});
createInterface(process.stdin).on('close', () => {
  isStopping = true;
});
while (!isStopping && !isPaused) {
  const inputs = story.live(madeUpTxs(story.seq, 5, { raw: rawWith('x'.repeat(500)) }));
  const isWritten = await store.write(inputs, String(story.seq)).then(
    () => true,
    () => false,
  );
  console.log(JSON.stringify({ seq: story.seq, isWritten, problems: history.problems }));
  if (!isWritten) await new Promise((resolve) => setTimeout(resolve, 20));
}
if (!isPaused) await history.stop();
