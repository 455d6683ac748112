import { FILTER_FLAGS } from './filter-flags.js';
import { type DescribedFlag, URL_FLAG } from './flags.js';

/** Every form of `list` and `webhook` takes these. */
export const NODE_FLAGS: readonly DescribedFlag[] = [
  URL_FLAG,
  { name: 'admin-token', about: "The nodes' AdminToken. Default: as for a node, from ADMIN_TOKEN or .env." },
  { name: 'config', about: 'The settings file to read in place of .env.' },
];

export const SHOW_FLAGS: readonly DescribedFlag[] = [{ name: 'json', isSwitch: true, about: 'For show: prints JSON.' }];

export const FILE_FLAGS: readonly DescribedFlag[] = [
  { name: 'column', about: 'For add and remove: the column of addresses, by name or by number from 1.' },
];

export const DEFINITION_FLAGS: readonly DescribedFlag[] = [
  { name: 'secret', about: 'For add: whsec_ and base64. Default: WEBHOOK_SECRET, or one that the node makes.' },
  ...FILTER_FLAGS,
];
