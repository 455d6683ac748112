// A process of its own, since a transport that spins would also stop a test's time-out. It prints what it reaches.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { DiskTransport } from '../../dist/history/disk/transport.js';

const FILE_SIZE = 1024;
const [folder] = process.argv.slice(2);

let letRemove;
const mayRemove = new Promise((resolve) => {
  letRemove = resolve;
});
const { rm } = fs.promises;
fs.promises.rm = (file) => mayRemove.then(() => rm(file));
syncBuiltinESMExports();

const answerFold = [];
const call = async (name) => {
  if (name === 'open') return { place: { id: '0'.repeat(16), packets: 0 } };
  if (name === 'fold') await new Promise((resolve) => answerFold.push(resolve));
};
const transport = new DiskTransport({ call }, join(folder, 'history'), FILE_SIZE);
await transport.open();

// The first fold has a whole file to remove. The second has none, and so ends sooner.
await transport.append(new Uint8Array(FILE_SIZE));
await transport.append(new Uint8Array(1));
transport.tick();
for (const answer of answerFold.splice(0)) answer();
await setImmediate();

const large = transport.append(new Uint8Array(5 * FILE_SIZE)).then(() => console.log('written'));
while (answerFold.length === 0) await setImmediate();
console.log('waiting');
letRemove();
answerFold.pop()();
await large;
await transport.finishWrites();
await transport.finishFolding();
