import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { isRecord } from '../common/json.js';

// The files in DataDir: versioned JSON that only its owner can read, and that is never seen half written.

const VERSION = 1;

type Fields = Readonly<Record<string, unknown>>;

/** The file may be sound, and a later release's. */
export class VersionError extends Error {
  override readonly name = 'VersionError';
}

/** Null if there is no such file. The errors never quote it, as it may hold a key. */
export async function readStored(path: string): Promise<Fields | null> {
  let content: unknown;
  try {
    content = JSON.parse(await readFile(path, 'utf8'));
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return null;
    throw error instanceof SyntaxError ? new Error('it is not JSON') : error;
  }
  if (!isRecord(content) || typeof content.version !== 'number') throw new Error('it has no version');
  if (content.version !== VERSION) {
    throw new VersionError(`it has version ${content.version}, which this release cannot read`);
  }
  return content;
}

export function replaceStored(path: string, fields: Fields, indent = 2): Promise<void> {
  return write(path, textOf(fields, indent), rename);
}

/** Leaves alone a file that another process made first. */
export function createStored(path: string, fields: Fields): Promise<void> {
  return write(path, textOf(fields, 2), (draft) =>
    // Some mounted file systems have no hard links.
    link(draft, path).catch((error) => (hasCode(error, 'EEXIST') ? undefined : rename(draft, path))),
  );
}

function textOf(fields: Fields, indent: number): string {
  return `${JSON.stringify({ version: VERSION, ...fields }, null, indent)}\n`;
}

async function write(path: string, text: string, put: (draft: string, path: string) => Promise<void>): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomUUID()}.tmp`;
  const file = await open(draft, 'wx', 0o600);
  try {
    try {
      await file.writeFile(text);
      await file.sync();
    } finally {
      await file.close();
    }
    await put(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}
