import { type Invocation, kinds, readFlags } from '../config/index.js';
import { FILTER_FLAGS, readSelection, type Selection } from './filter-flags.js';
import { type DescribedFlag, Flags, URL_FLAG } from './flags.js';

export const WATCH_FLAGS: readonly DescribedFlag[] = [
  URL_FLAG,
  { name: 'api-token', about: "The nodes' token. Default: the environment variable API_TOKEN." },
  { name: 'json', isSwitch: true, about: 'Prints each event as a line of JSON.' },
  { name: 'after', about: 'Resumes after the event with this cursor.' },
  ...FILTER_FLAGS,
];

export interface Watch extends Selection {
  readonly urls: readonly string[];
  readonly token: string | undefined;
  readonly isJson: boolean;
  readonly after: string | undefined;
}

export function readWatchFlags({ args, environment }: Invocation): Watch {
  const flags = new Flags(readFlags(args, WATCH_FLAGS));
  return {
    urls: flags.urls,
    token: flags.one('api-token', kinds.token) ?? (environment.API_TOKEN || undefined),
    isJson: flags.isJson,
    after: flags.one('after', kinds.text(1024)),
    ...readSelection(flags),
  };
}
