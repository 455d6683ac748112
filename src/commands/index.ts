import { messageOf } from '../common/errors.js';
import { SettingsError } from '../config/index.js';
import { escapeControls } from '../ops/terminal.js';
import { packageVersion } from '../ops/version.js';
import type { Command, Context } from './command.js';
import { help } from './help.js';

const FAILED = 1;
const BAD_USAGE = 2;

const WITH_OWN_HELP = ['watch', 'export', 'list', 'webhook'];

const singular = (word: string) => word.replace(/^(list|webhook)s$/, '$1');

/** Returns the exit status. */
export async function main(context: Context): Promise<number> {
  try {
    return await dispatch(context);
  } catch (error) {
    if (context.signal.aborted) return 0;
    context.stderr.write(`mempool-mesh: ${escapeControls(messageOf(error))}\n`);
    return error instanceof SettingsError ? BAD_USAGE : FAILED;
  }
}

// Each command is loaded only when it is wanted, since a whole node takes most of a second to load.
const dispatch: Command = async (context) => {
  const { args, stdout } = context;
  const [first] = args.map(singular);
  const rest = args.slice(1);
  const print = (text: string) => {
    stdout.write(`${text}\n`);
    return 0;
  };

  if (
    first === 'help' ||
    (rest[0] === 'help' && WITH_OWN_HELP.includes(first ?? '')) ||
    args.includes('--help') ||
    args.includes('-h')
  ) {
    return print(help(args.map(singular).find((word) => WITH_OWN_HELP.includes(word))));
  }
  if (first === '--version' || first === '-v') return print(packageVersion());
  if (first === 'check') return (await import('./check.js')).check({ ...context, args: rest });
  if (first === 'watch') return (await import('./watch.js')).watch({ ...context, args: rest });
  if (first === 'export') return (await import('./export.js')).exportHistory({ ...context, args: rest });
  if (first === 'list') return (await import('./list.js')).list({ ...context, args: rest });
  if (first === 'webhook') return (await import('./webhook.js')).webhook({ ...context, args: rest });
  if (first === undefined || first.startsWith('-')) return (await import('./run.js')).run(context);
  throw new SettingsError(
    'The first argument must be check, watch, export, list, webhook or a flag such as --rpc-url; with no command it runs a node. See --help.',
  );
};
