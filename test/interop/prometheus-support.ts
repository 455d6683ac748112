import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { root } from '../support/demo.js';

export const configFile = (name) => join(root, 'config', name);
export const readConfig = (name) => parse(readFileSync(configFile(name), 'utf8'));

export const ALERTS_FILE = configFile('prometheus-alerts.yml');
export const ALERTS = readConfig('prometheus-alerts.yml').groups.flatMap(({ rules }) => rules);

export function tool(name) {
  const path = join(root, '.cache/bin', name);
  if (!existsSync(path)) throw new Error(`${name} is not installed; run .ci/install/prometheus.sh.`);
  return path;
}

/** Its output. If it fails, that is thrown. */
export function promtool(args, input = '') {
  const { status, stdout, stderr } = spawnSync(tool('promtool'), args, { input, encoding: 'utf8' });
  if (status !== 0) throw new Error(stdout + stderr);
  return stdout + stderr;
}
