import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { hasCode } from './errors.js';
import { type Fields, isFields } from './msgpack.js';

// The files in DataDir: versioned JSON that only its owner can read, and that is never seen half written.

const VERSION = 1;

/** Null if there is no such file. The errors never quote it, as it may hold a key. */
export async function readStored(path: string): Promise<Fields | null> {
  let content: unknown;
  try {
    content = JSON.parse(await readFile(path, 'utf8'));
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return null;
    throw error instanceof SyntaxError ? new Error('it is not JSON') : error;
  }
  if (!isFields(content) || typeof content.version !== 'number') throw new Error('it has no version');
  if (content.version !== VERSION) throw new Error(`it has version ${content.version}, which this release cannot read`);
  return content;
}

export function replaceStored(path: string, fields: Fields): Promise<void> {
  return write(path, fields, rename);
}

/** Leaves alone a file that another process made first. */
export function createStored(path: string, fields: Fields): Promise<void> {
  return write(path, fields, (draft) =>
    // Some mounted file systems have no hard links.
    link(draft, path).catch((error) => (hasCode(error, 'EEXIST') ? undefined : rename(draft, path))),
  );
}

async function write(path: string, fields: Fields, put: (draft: string, path: string) => Promise<void>): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomUUID()}.tmp`;
  const file = await open(draft, 'wx', 0o600);
  try {
    try {
      await file.writeFile(`${JSON.stringify({ version: VERSION, ...fields }, null, 2)}\n`);
      await file.sync();
    } finally {
      await file.close();
    }
    await put(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
