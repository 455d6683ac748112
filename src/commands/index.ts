import { messageOf } from '../common/errors.js';
import { SettingsError } from '../config/index.js';
import { escapeControls } from '../ops/terminal.js';
import { packageVersion } from '../ops/version.js';
import type { Command, Context } from './command.js';
import { exportHelp, help, watchHelp } from './help.js';

const FAILED = 1;
const BAD_USAGE = 2;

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
  const [first, ...rest] = args;
  const print = (text: string) => {
    stdout.write(`${text}\n`);
    return 0;
  };

  if (first === 'help' || args.includes('--help') || args.includes('-h')) {
    if (args.includes('export')) return print(exportHelp());
    return print(args.includes('watch') ? watchHelp() : help());
  }
  if (first === '--version' || first === '-v') return print(packageVersion());
  if (first === 'check') return (await import('./check.js')).check({ ...context, args: rest });
  if (first === 'watch') return (await import('./watch.js')).watch({ ...context, args: rest });
  if (first === 'export') return (await import('./export.js')).exportHistory({ ...context, args: rest });
  if (first === undefined || first.startsWith('-')) return (await import('./run.js')).run(context);
  throw new SettingsError(
    'The first argument must be check, watch, export or a flag such as --rpc-url; with no command it runs a node. See --help.',
  );
};
