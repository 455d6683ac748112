import { loadSettings, secretsOf } from '../config/index.js';
import { type Colour, escapeControls, hideSecrets } from '../ops/index.js';
import { checkEndpoints, type Finding } from '../upstream/index.js';
import type { Command } from './command.js';

const COLOURS: Record<Finding['level'], Colour> = { ok: 'green', warning: 'yellow', error: 'red' };

export const check: Command = async (context) => {
  const { stdout, paint } = context;
  const { settings, warnings } = loadSettings(context);
  const print = ({ level, text }: Finding) =>
    stdout.write(
      `${paint(COLOURS[level], level.padEnd(8))}${escapeControls(hideSecrets(text, secretsOf(settings)))}\n`,
    );

  for (const text of warnings) print({ level: 'warning', text });
  const { ok } = await checkEndpoints(settings, print);
  stdout.write(ok ? '\nA node can run on these endpoints.\n' : '\nMend the errors before you start a node.\n');
  return ok ? 0 : 1;
};
