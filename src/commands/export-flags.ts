import type { DescribedFlag } from './flags.js';

export const EXPORT_FLAGS: readonly DescribedFlag[] = [
  { name: 'date', about: 'The day, if it is not the first argument.' },
  { name: 'out', about: 'The folder to write to. Default: the working directory.' },
  { name: 'data-dir', about: "The node's DataDir. Default: as for a node, from .env or the environment." },
  { name: 'config', about: 'The settings file to read in place of .env.' },
  { name: 'file', about: 'The history file to read. Default: the one in DataDir that was written last.' },
  { name: 'force', isSwitch: true, about: 'Replaces the files of an earlier export.' },
];
