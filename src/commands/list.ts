import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { hasCode } from '../client/errors.js';
import { messageOf } from '../common/errors.js';
import { kinds, SettingsError } from '../config/index.js';
import { escapeControls } from '../ops/terminal.js';
import { isAddress } from './address-file/cells.js';
import { readAddressFile } from './address-file/index.js';
import { adminCommand, type Call, Unfinished } from './admin.js';
import { FILE_FLAGS } from './admin-flags.js';
import { count, progressOn } from './progress.js';
import { showAction } from './show.js';

const FILE_FAULTS: Readonly<Record<string, string>> = { ENOENT: 'does not exist', EISDIR: 'is a folder' };

const REWIND_ADVICE =
  'A webhook that uses this list goes on as soon as the list exists again, and misses the addresses that are added ' +
  'later. If you load the list again, rewind such webhooks afterwards.';

const addressCount = (number: number) => `${count(number)} ${number === 1 ? 'address' : 'addresses'}`;

export const list = adminCommand('list', [
  {
    names: ['add', 'create', 'import', 'put'],
    takes: 'NAME FILE',
    flags: FILE_FLAGS,
    run: (call) => send(call, 'addToList'),
  },
  { names: ['remove', 'rm'], takes: 'NAME FILE', flags: FILE_FLAGS, run: (call) => send(call, 'removeFromList') },
  {
    names: ['delete', 'del', 'drop'],
    takes: 'NAME',
    async run({ client, name, stderr, signal }) {
      const webhooks = await client.webhooks({ signal });
      if (!(await client.deleteList(name, { signal }))) return [`There was no list named ${name}.`];
      if (webhooks.length > 0) stderr.write(`${REWIND_ADVICE}\n`);
      return [`Deleted the list ${name}.`];
    },
  },
  showAction('list', ({ client, signal }) => client.lists({ signal }), {
    NAME: ({ name }) => name,
    ADDRESSES: ({ size }) => count(size),
  }),
]);

async function send(call: Call, method: 'addToList' | 'removeFromList'): Promise<string[]> {
  const { client, name, stderr, signal } = call;
  const addresses = await addressesOf(call);
  const total = addressCount(addresses.length);
  const progress = progressOn(stderr, (done) => `Sent ${count(done)} of ${total}`);
  let sent = 0;
  const onProgress = (done: number) => {
    sent = done;
    progress.show(sent, addresses.length);
  };

  try {
    onProgress(0);
    const { size } = await client[method](name, addresses, { signal, onProgress });
    return [`The list ${name} now has ${addressCount(size)}.`];
  } catch (cause) {
    progress.end();
    // After any other failure, the call that was under way may have taken effect.
    if (sent === 0 && hasCode(cause, 'UNAUTHENTICATED', 'NOT_FOUND', 'BAD_INPUT')) throw cause;
    throw new Unfinished(`${count(sent)} of ${total} had been sent. It is safe to repeat the command.`, { cause });
  }
}

async function addressesOf(call: Call): Promise<string[]> {
  const { operand: file, flags, stderr } = call;
  if (isAddress(file)) return [file.toLowerCase()];
  const column = flags.one('column', kinds.text(1024));
  const label = file === '-' ? 'standard input' : file;
  try {
    const { addresses, notes } = readAddressFile(await bytesOf(call), label, column);
    for (const note of notes) stderr.write(`${escapeControls(note)}\n`);
    return addresses;
  } catch (error) {
    if (error instanceof SettingsError) throw new SettingsError(`${error.message} Nothing was changed.`);
    throw new Unfinished('Nothing was changed.', { cause: error });
  }
}

async function bytesOf({ operand: file, cwd, stdin, signal }: Call): Promise<Buffer> {
  if (file === '-') return buffer(addAbortSignal(signal, stdin()));
  try {
    return await readFile(resolve(cwd, file), { signal });
  } catch (error) {
    signal.throwIfAborted();
    const code = error instanceof Error && 'code' in error ? String(error.code) : messageOf(error);
    throw new SettingsError(`${file} ${FILE_FAULTS[code] ?? `cannot be read (${code})`}.`);
  }
}
