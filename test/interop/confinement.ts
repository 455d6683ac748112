import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Child } from '../../scripts/devnet/index.js';
import { temporaryFolder } from '../node/support.js';
import { root } from '../support/demo.js';

const SYSTEM = ['/usr', '/bin', '/lib', '/lib64'].filter(existsSync);
const quote = (word) => `'${String(word).replaceAll("'", `'\\''`)}'`;

/** The built package at `folder`, as mounts. */
export const packageAt = (folder) =>
  Object.fromEntries(['package.json', 'dist', 'node_modules'].map((name) => [join(folder, name), join(root, name)]));

/**
 * Runs a command on `machine` as a container runtime or systemd would: as another user, with no capabilities, and in a
 * read-only file system of its own. `readOnly` and `writable` map its paths to ours. The mounts are in a namespace that
 * ends with the process, so nothing else sees them.
 */
export function runConfined(machine, { name, command, env, cwd = '/', user, group, readOnly, writable }) {
  const mount = ([target, source]) => [
    `mkdir -p .${quote(join(target, '..'))}`,
    `if [ -d ${quote(source)} ]; then mkdir -p .${quote(target)}; else touch .${quote(target)}; fi`,
    `mount --rbind ${quote(source)} .${quote(target)}`,
  ];
  const sealed = {
    ...Object.fromEntries(SYSTEM.map((path) => [path, path])),
    '/node/node': process.execPath,
    ...readOnly,
  };
  const folder = quote(temporaryFolder());
  const script = [
    `mount -t tmpfs -o mode=755 root ${folder}`,
    `cd ${folder}`,
    ...Object.entries({ '/dev': '/dev', '/proc': '/proc', ...sealed, ...writable }).flatMap(mount),
    ...['', ...Object.keys(sealed)].map((target) => `mount -o remount,bind,ro .${quote(target)}`),
    'exec chroot . "$@"',
  ];
  const unprivileged = [
    `--reuid=${user}`,
    `--regid=${group}`,
    '--clear-groups',
    '--no-new-privs',
    '--bounding-set=-all',
  ];
  const variables = Object.entries({ PATH: '/node:/usr/bin:/bin', ...env }).map((pair) => pair.join('='));
  const child = new Child(name, 'env', ['-i', '-C', cwd, ...variables, ...command], {
    launcher: [
      ...machine.launcher,
      'unshare',
      '--mount',
      'sh',
      '-ec',
      script.join('\n'),
      'sh',
      'setpriv',
      ...unprivileged,
    ],
  });
  onTestFinished(() => child.stop());
  return child;
}
