// What `list` and `webhook` share: choosing the action, reaching a node with its `AdminToken`, and failing safely.

import { hasCode } from '../client/errors.js';
import { MempoolClient, MempoolError } from '../client/index.js';
import { messageOf } from '../common/errors.js';
import { loadAdminToken, maskUrl, parseEntry, readArguments, SettingsError } from '../config/index.js';
import { escapeControls } from '../ops/terminal.js';
import { NODE_FLAGS } from './admin-flags.js';
import type { Command, Context } from './command.js';
import { shortName } from './filter-flags.js';
import { type DescribedFlag, Flags } from './flags.js';

/** Nobody is served while a person waits, so a slow database is given time. */
const TIMEOUT = 30_000;

export interface Call extends Context {
  readonly client: MempoolClient;
  readonly flags: Flags;
  /** The first word after the action's. Empty if it was optional and left out. */
  readonly name: string;
  /** The second word. */
  readonly operand: string;
}

export interface Action {
  /** Its own name, and then those that people guess. */
  readonly names: readonly string[];
  /** The words that follow it, with brackets around an optional one. */
  readonly takes: string;
  readonly flags?: readonly DescribedFlag[];
  /** Returns what to print. */
  run(call: Call): Promise<readonly string[]>;
}

/** Says how much of the work had been done when its cause stopped it. */
export class Unfinished extends Error {}

export function adminCommand(command: string, actions: readonly Action[]): Command {
  return async (context) => {
    const known = [...NODE_FLAGS, ...actions.flatMap(({ flags = [] }) => flags)];
    const { words, flags: entries } = readArguments(context.args, known);
    const action = actionOf(command, actions, words);
    const taken = [...NODE_FLAGS, ...(action.flags ?? [])];
    const stray = entries.find(({ key }) => !taken.some(({ name }) => name === key));
    if (stray !== undefined) throw new SettingsError(`${command} ${action.names[0]} does not take --${stray.key}.`);

    const [, value, operand = ''] = words;
    const name =
      value === undefined ? '' : parseEntry({ key: 'The name', value, origin: `of the ${command}` }, shortName);
    const token = loadAdminToken(context, entries);
    if (token === null) {
      throw new SettingsError(`${command} needs the nodes' AdminToken, in ADMIN_TOKEN, in .env or as --admin-token.`);
    }
    const flags = new Flags(entries);
    const client = new MempoolClient(flags.urls, { token, timeout: TIMEOUT });

    try {
      for (const line of await action.run({ ...context, client, flags, name, operand })) {
        context.stdout.write(`${escapeControls(line)}\n`);
      }
      return 0;
    } catch (error) {
      // `main` would take an interruption for success, as it is for a command that runs until it is stopped.
      context.stderr.write(`mempool-mesh: ${escapeControls(explain(error, context.signal))}\n`);
      return error instanceof SettingsError ? 2 : 1;
    }
  };
}

/** No word is quoted in an error, since it may be a URL with a secret in it. */
function actionOf(command: string, actions: readonly Action[], [verb = 'show', ...rest]: readonly string[]): Action {
  const action = actions.find(({ names }) => names.includes(verb.toLowerCase()));
  const usageOf = ({ names, takes }: Action) => `${names[0]} ${takes}`;
  const advice = `See mempool-mesh ${command} --help.`;
  if (action === undefined) {
    const choices = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(actions.map(usageOf));
    throw new SettingsError(`${command} must be followed by ${choices}. ${advice}`);
  }
  const words = action.takes.split(' ');
  if (rest.length > words.length || rest.length < words.filter((word) => !word.startsWith('[')).length) {
    throw new SettingsError(`The usage is: mempool-mesh ${command} ${usageOf(action)}. ${advice}`);
  }
  return action;
}

function explain(error: unknown, signal: AbortSignal): string {
  if (error instanceof Unfinished) return `${explain(error.cause, signal).replace(/\.?$/, '.')} ${error.message}`;
  if (signal.aborted) return 'It was interrupted.';
  if (hasCode(error, 'UNAUTHENTICATED')) {
    return "The node refused the token. Either it is not the node's AdminToken, or the node has no AdminToken.";
  }
  // The client names each node that it tried, and a proxy's path may be a secret.
  return error instanceof MempoolError
    ? error.message.replace(/https?:\/\/\S+?(?=:?(?:\s|$))/g, maskUrl)
    : messageOf(error);
}
