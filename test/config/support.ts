import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '../../src/config/index.js';

/** Loads the settings in a folder of its own. `file` becomes its `.env`. */
export function load({ file, files = {}, environment = {}, args = [] }) {
  const cwd = mkdtempSync(join(tmpdir(), 'settings-'));
  try {
    const all = file === undefined ? files : { '.env': file, ...files };
    for (const [name, content] of Object.entries(all)) writeFileSync(join(cwd, name), content);
    return loadSettings({ args, environment, cwd });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export const RPC = 'RPCUrl=http://127.0.0.1:8545\n';

export const settingsOf = (lines) => load({ file: RPC + lines }).settings;
